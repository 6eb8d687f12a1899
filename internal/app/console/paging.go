package console

import (
	"net/url"
	"strconv"
)

// A slice is the part of a long list that one page shows.
type slice[T any] struct {
	Items              []T
	First, Last, Total int    // First counts from 1
	Previous, Next     string // links, or empty at either end
}

// pageOf returns the part that the query's page names, or the nearest there is.
func pageOf[T any](all []T, size int, path string, query url.Values) slice[T] {
	last := max(1, (len(all)+size-1)/size)
	n, _ := strconv.Atoi(query.Get("page")) // what is no number means the first
	n = min(max(n, 1), last)
	from, to := (n-1)*size, min(n*size, len(all))
	s := slice[T]{Items: all[from:to], First: from + 1, Last: to, Total: len(all)}
	link := func(n int) string {
		query.Set("page", strconv.Itoa(n))
		return path + "?" + query.Encode()
	}
	if n > 1 {
		s.Previous = link(n - 1)
	}
	if n < last {
		s.Next = link(n + 1)
	}
	return s
}

// A head is the start of a list that could be too long for a page.
type head[T any] struct {
	Items []T
	More  int
}

func headOf[T any](all []T, n int) head[T] {
	n = min(n, len(all))
	return head[T]{all[:n], len(all) - n}
}
