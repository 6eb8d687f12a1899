package vtl

import "math"

// A field is a member of a payload that is no map itself, or is an empty one. Its path is the
// encoded names that lead to it, one after another.

// EachField calls visit with each field of a canonical map. It must not keep the path.
func EachField(m []byte, visit func(path, value []byte)) {
	KeepFields(m, func(path, value []byte) bool {
		visit(path, value)
		return false
	})
}

// KeepFields returns a canonical map with only the chosen fields, or nil if there are none.
func KeepFields(m []byte, keep func(path, value []byte) bool) []byte {
	return keepFields(m, nil, keep)
}

func keepFields(m, path []byte, keep func(path, value []byte) bool) []byte {
	h, _ := readHead(m) // the map is canonical, so nothing here can fail
	var members []byte
	var kept uint64
	for rest := m[h.size:]; len(rest) > 0; {
		var name, value []byte
		name, rest, _ = CutItem(rest)
		value, rest, _ = CutItem(rest)
		inner := append(path, name...) //nolint:gocritic // siblings may share the room
		if IsMap(value) && len(value) > 1 {
			value = keepFields(value, inner, keep)
		} else if !keep(inner, value) {
			value = nil
		}
		if value != nil {
			members, kept = append(append(members, name...), value...), kept+1
		}
	}
	if kept == 0 {
		return nil
	}
	return append(appendHead(nil, majorMap, kept), members...)
}

// AppendByValue appends a canonical item with each whole number as an integer, so that 22 and
// 22.0 give the same bytes.
func AppendByValue(dst, item []byte) []byte {
	for len(item) > 0 {
		h, err := readHead(item)
		if err != nil {
			return append(dst, item...)
		}
		size := h.size
		if h.major() == majorBytes || h.major() == majorText {
			size += int(h.arg)
		}
		const limit = 1 << 63
		if isFloat := h.first >= cborFloat16; isFloat && h.float() == math.Trunc(h.float()) && math.Abs(h.float()) < limit {
			dst = appendInt(dst, int64(h.float()))
		} else {
			dst = append(dst, item[:size]...)
		}
		item = item[size:]
	}
	return dst
}
