package netfile

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/recorp-net/recorp/internal/files/strictyaml"
)

var (
	// asNumber matches an exponent, or digits whose leading zeros are gone.
	asNumber = regexp.MustCompile(`^\d([.,]\d+[eE]\+?|[eE]\+)\d+$|^[1-9]\d{9,14}([.,]0+)?$`)
	// rounded matches what is left of 16 digits in a spreadsheet, which keeps 15.
	rounded = regexp.MustCompile(`^[1-9]\d{14}0$`)
)

// ReadEUI64 takes 16 hex digits, with or without 0x, in groups parted by
// colons, hyphens, dots or spaces.
func ReadEUI64(v strictyaml.Value) (uint64, bool) {
	const what = "an EUI-64 of 16 hex digits, such as 00:12:4b:00:1c:aa:01:03"
	s, ok := v.Scalar(what)
	if !ok {
		return 0, false
	}
	groups := strings.FieldsFunc(strings.TrimPrefix(strings.ToLower(strings.TrimPrefix(s, "'")), "0x"), func(r rune) bool {
		return strings.ContainsRune(":-. ", r)
	})
	digits := strings.Join(groups, "")
	eui, err := strconv.ParseUint(digits, 16, 64)
	switch {
	case v.InSheet() && (asNumber.MatchString(s) || rounded.MatchString(s)):
		v.Fault(fmt.Sprintf("%.40q may have lost digits as a spreadsheet's number; enter it again with colons, as in 00:12:4b:00:1c:aa:01:03", s))
	case err != nil || len(digits) != 16 || slices.ContainsFunc(groups, func(g string) bool { return len(g)%2 != 0 }):
		v.Want(what)
	case eui == 0 || eui == math.MaxUint64:
		v.Fault(fmt.Sprintf("%q is no device's address; leave the key out if it is not known", s))
	default:
		return eui, true
	}
	return 0, false
}
