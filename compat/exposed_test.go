package compat

import (
	"go/types"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// comparison walks a released type beside its successor, through everything
// that a caller can reach. Unlike apidiff it goes into internal packages, and it
// holds fields to their JSON keys. Types are paired by where they are reached.
type comparison struct {
	t    *testing.T
	seen map[[2]*types.Named]bool
}

// container is a pointer, slice, array, map or channel.
type container interface{ Elem() types.Type }

func (c comparison) compare(path string, was, is types.Type) {
	was, is = types.Unalias(was), types.Unalias(is)
	if outline(was) != outline(is) {
		c.t.Errorf("%s is %s, and was %s", path, is, was)
		return
	}
	switch was := was.(type) {
	case *types.Named:
		c.named(path, was, is.(*types.Named))
	case *types.Struct:
		c.fields(path, was, is.(*types.Struct))
	case *types.Signature:
		c.tuple(path+"'s parameters", was.Params(), is.(*types.Signature).Params())
		c.tuple(path+"'s results", was.Results(), is.(*types.Signature).Results())
	case *types.Interface:
		c.methods(path, was, is)
		// A caller's own implementation would lack an added method.
		if now := is.(*types.Interface).NumMethods(); now > was.NumMethods() {
			c.t.Errorf("%s has %d methods, and had %d", path, now, was.NumMethods())
		}
	case *types.Map:
		c.compare(path+"'s key", was.Key(), is.(*types.Map).Key())
		c.compare(path, was.Elem(), is.(*types.Map).Elem())
	case container:
		c.compare(path, was.Elem(), is.(container).Elem())
	}
}

// shape is what must be equal in two types before their parts are compared.
type shape struct {
	kind      reflect.Type
	name      string
	length    int64
	direction types.ChanDir
	variadic  bool
}

func outline(t types.Type) shape {
	s := shape{kind: reflect.TypeOf(t)}
	switch t := t.(type) {
	case *types.Basic:
		s.name = types.Typ[t.Kind()].Name()
	case *types.Named:
		if !isOurs(t) {
			s.name = t.String()
		}
	case *types.Array:
		s.length = t.Len()
	case *types.Chan:
		s.direction = t.Dir()
	case *types.Signature:
		s.variadic = t.Variadic()
	}
	return s
}

func isOurs(t *types.Named) bool { return t.Obj().Pkg() != nil && inModule(t.Obj().Pkg().Path()) }

func (c comparison) named(path string, was, is *types.Named) {
	pair := [2]*types.Named{was, is}
	if !isOurs(was) || c.seen[pair] {
		return
	}
	for other := range c.seen {
		if other[0] == was {
			c.t.Errorf("%s is %s, but elsewhere %s became %s", path, is, was, other[1])
		}
	}
	c.seen[pair] = true
	if types.Comparable(was) && !types.Comparable(is) {
		c.t.Errorf("%s can no longer be compared with ==", path)
	}
	c.compare(path, was.Underlying(), is.Underlying())
	if !types.IsInterface(was) {
		c.methods(path, was, is)
		c.methods("(*"+path+")", types.NewPointer(was), types.NewPointer(is))
	}
}

func (c comparison) fields(path string, was, is *types.Struct) {
	now := slices.Collect(is.Fields())
	for i := range was.NumFields() {
		field := was.Field(i)
		if !field.Exported() {
			continue
		}
		at := path + "." + field.Name()
		j := slices.IndexFunc(now, func(f *types.Var) bool { return f.Name() == field.Name() })
		if j < 0 {
			c.t.Errorf("%s is removed", at)
			continue
		}
		if a, b := jsonKey(was.Tag(i)), jsonKey(is.Tag(j)); a != b && a != "-" {
			c.t.Errorf("%s has the JSON key %q, and had %q", at, b, a)
		}
		if field.Embedded() && !now[j].Embedded() {
			c.t.Errorf("%s is no longer embedded", at)
		}
		c.compare(at, field.Type(), now[j].Type())
	}
}

func jsonKey(tag string) string {
	key, _, _ := strings.Cut(reflect.StructTag(tag).Get("json"), ",")
	return key
}

func (c comparison) methods(path string, was, is types.Type) {
	now := types.NewMethodSet(is)
	for method := range types.NewMethodSet(was).Methods() {
		if !method.Obj().Exported() {
			continue
		}
		name := method.Obj().Name()
		if successor := now.Lookup(nil, name); successor == nil {
			c.t.Errorf("%s.%s is removed", path, name)
		} else {
			c.compare(path+"."+name, method.Type(), successor.Type())
		}
	}
}

func (c comparison) tuple(path string, was, is *types.Tuple) {
	if was.Len() != is.Len() {
		c.t.Errorf("%s are %s, and were %s", path, is, was)
		return
	}
	for i := range was.Len() {
		c.compare(path, was.At(i).Type(), is.At(i).Type())
	}
}

// constants holds an internal type to its values, which callers have had to
// spell out. Their names are free to change.
func (c comparison) constants(was, is *types.Named, before, after types.Importer) {
	now := c.valuesOf(is, after)
	for _, value := range c.valuesOf(was, before) {
		if !slices.Contains(now, value) {
			c.t.Errorf("%s no longer has the value %s", is, value)
		}
	}
}

func (c comparison) valuesOf(t *types.Named, from types.Importer) (values []string) {
	// A package that was only reached through another lacks its constants.
	pkg, err := from.Import(t.Obj().Pkg().Path())
	check(c.t, err)
	for _, name := range pkg.Scope().Names() {
		if k, ok := pkg.Scope().Lookup(name).(*types.Const); ok && k.Exported() && types.Identical(k.Type(), t) {
			values = append(values, k.Val().ExactString())
		}
	}
	return values
}
