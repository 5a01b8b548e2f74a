package synth

// reached is a node that a search has come to, at some cost.
type reached struct {
	node int
	cost float64
}

// frontier is a binary heap, cheapest first. container/heap would allocate for
// every item.
type frontier []reached

func (f *frontier) push(r reached) {
	*f = append(*f, r)
	h := *f
	for i := len(h) - 1; i > 0 && h[i].cost < h[(i-1)/2].cost; i = (i - 1) / 2 {
		h[i], h[(i-1)/2] = h[(i-1)/2], h[i]
	}
}

func (f *frontier) pop() reached {
	top, last := (*f)[0], len(*f)-1
	(*f)[0] = (*f)[last]
	h := (*f)[:last]
	*f = h
	for i, child := 0, 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && h[child+1].cost < h[child].cost {
			child++
		}
		if h[i].cost <= h[child].cost {
			break
		}
		h[i], h[child] = h[child], h[i]
	}
	return top
}
