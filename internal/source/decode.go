package source

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"iter"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"
)

// Decode turns a file's bytes into UTF-8 with composed accents, no byte-order
// mark and no lone CR as the line ending. It may reuse data.
//
// The encoding is the one declared, else the one that the bytes show. Bytes that
// show none and are not UTF-8 are taken as Windows-1252, and guessed is true.
func Decode(ctx context.Context, name string, data []byte, declared string) (text []byte, guessed bool, err error) {
	enc := markedEncoding(data)
	if enc == nil && declared != "" {
		if enc, err = htmlindex.Get(declared); err != nil {
			return nil, false, &Error{File: name, Message: "unknown encoding `" + declared + "`",
				Hint: "use a name such as utf-8, utf-16le, windows-1252 or shift_jis"}
		}
	}
	if enc == nil {
		enc = unmarkedUTF16(data)
	}
	switch {
	case enc != nil && enc != unicode.UTF8:
	case isASCII(data):
		return unixLines(data), false, refuseBinary(name, data)
	case isUTF8(ctx, data):
		enc = nil
	case enc == unicode.UTF8 || hasMultibyteRune(data):
		return nil, false, damaged(name, data)
	default:
		enc, guessed = charmap.Windows1252, true
	}
	if enc != nil {
		if data, err = transformed(ctx, enc.NewDecoder(), data); err != nil {
			return nil, false, cmp.Or[error](context.Cause(ctx), &Error{File: name, Message: "cannot decode the text: " + err.Error()})
		}
	}
	if data = bytes.TrimPrefix(data, []byte("\uFEFF")); !isComposed(ctx, data) {
		data, _ = transformed(ctx, norm.NFC, data) // which takes any text
	}
	if ctx.Err() != nil {
		return nil, false, context.Cause(ctx)
	}
	return unixLines(data), guessed, refuseBinary(name, data)
}

// pieces yields a text some lines at a time, until the context ends.
func pieces(ctx context.Context, data []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for end := 0; len(data) > 0 && ctx.Err() == nil; data = data[end:] {
			end = min(len(data), 1<<20)
			if rest := bytes.IndexAny(data[end:], "\r\n"); rest >= 0 {
				end += rest + 1
			} else {
				end = len(data)
			}
			if !yield(data[:end]) {
				return
			}
		}
	}
}

func isUTF8(ctx context.Context, data []byte) bool {
	for piece := range pieces(ctx, data) {
		if !utf8.Valid(piece) {
			return false
		}
	}
	return true
}

func isComposed(ctx context.Context, data []byte) bool {
	const firstAccent = 0xcc // the first byte of U+0300, below which all is composed
	for piece := range pieces(ctx, data) {
		if slices.Max(piece) >= firstAccent && !norm.NFC.IsNormal(piece) {
			return false
		}
	}
	return true
}

func transformed(ctx context.Context, t transform.Transformer, data []byte) ([]byte, error) {
	out, from := bytes.NewBuffer(make([]byte, 0, len(data)+bytes.MinRead)), transform.NewReader(bytes.NewReader(data), t)
	for ctx.Err() == nil {
		if _, err := io.CopyN(out, from, 1<<20); errors.Is(err, io.EOF) {
			return out.Bytes(), nil
		} else if err != nil {
			return nil, err
		}
	}
	return nil, context.Cause(ctx)
}

func markedEncoding(data []byte) encoding.Encoding {
	for _, m := range []struct {
		mark string
		enc  encoding.Encoding
	}{
		{"\xef\xbb\xbf", unicode.UTF8},
		{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
		{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
		{"\xff\xfe", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
		{"\xfe\xff", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
	} {
		if bytes.HasPrefix(data, []byte(m.mark)) {
			return m.enc
		}
	}
	return nil
}

// unmarkedUTF16 recognises UTF-16 by the zero halves of its ASCII characters.
func unmarkedUTF16(data []byte) encoding.Encoding {
	head := data[:min(len(data), 512)]
	var zeros [2]int
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case zeros[1] > len(head)/4 && zeros[0] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case zeros[0] > len(head)/4 && zeros[1] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

func isASCII(data []byte) bool {
	var seen uint64
	for ; len(data) >= 16; data = data[16:] {
		seen |= binary.LittleEndian.Uint64(data) | binary.LittleEndian.Uint64(data[8:])
	}
	for _, c := range data {
		seen |= uint64(c)
	}
	return seen&0x8080808080808080 == 0
}

// hasMultibyteRune reports whether most bytes outside ASCII form UTF-8, which in
// a legacy code page they hardly ever do.
func hasMultibyteRune(data []byte) bool {
	balance := 0
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if size > 1 {
			balance++
		} else if r == utf8.RuneError {
			balance--
		}
		data = data[size:]
	}
	return balance >= 0
}

func damaged(name string, data []byte) error {
	at := 0
	for {
		r, size := utf8.DecodeRune(data[at:])
		if r == utf8.RuneError && size <= 1 {
			break
		}
		at += size
	}
	return &Error{File: name, Line: 1 + bytes.Count(data[:at], []byte("\n")),
		Message: "the file is in UTF-8, but this line has bytes in another encoding",
		Hint:    "save it in one encoding; for a data file, `encoding:` in graph.yaml can name it"}
}

func refuseBinary(name string, data []byte) error {
	if at := bytes.IndexByte(data[:min(len(data), 1024)], 0); at >= 0 {
		return &Error{File: name, Line: 1 + bytes.Count(data[:at], []byte("\n")),
			Message: "this is not a text file: it has a zero byte",
			Hint:    "save or export it as text in UTF-8"}
	}
	return nil
}

func unixLines(data []byte) []byte {
	if bytes.IndexByte(data, '\n') < 0 {
		return bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))
	}
	return data
}
