package remote

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/gramlog/gramlog/internal/drive"
)

// A message is one of Spark Connect's, as Protocol Buffers encode it.
type message []byte

func (m message) with(field protowire.Number, value []byte) message {
	return protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), value)
}

func (m message) text(field protowire.Number, value string) message {
	return m.with(field, []byte(value))
}

// flag sets a boolean, or an enumeration to its value 1.
func (m message) flag(field protowire.Number) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), 1)
}

// get follows a path of fields that hold messages or texts. It returns nil if one is absent.
func (m message) get(path ...protowire.Number) message {
	for len(path) > 0 {
		field, kind, size := protowire.ConsumeField(m)
		if size < 0 {
			return nil
		} else if field != path[0] || kind != protowire.BytesType {
			m = m[size:]
			continue
		}
		m, _ = protowire.ConsumeBytes(m[protowire.SizeTag(field):])
		path = path[1:]
	}
	return m
}

// A channel makes gRPC calls to Spark Connect: messages with their lengths, over HTTP/2.
type channel struct {
	base      string
	header    http.Header
	transport *http.Transport
}

func newChannel(address string, secure bool, header http.Header) *channel {
	protocols := new(http.Protocols)
	protocols.SetHTTP2(secure)
	protocols.SetUnencryptedHTTP2(!secure)
	return &channel{map[bool]string{true: "https://", false: "http://"}[secure] + address + "/spark.connect.SparkConnectService/", header,
		&http.Transport{Protocols: protocols, DialContext: (&net.Dialer{Timeout: connectTime, KeepAlive: 15 * time.Second}).DialContext, TLSHandshakeTimeout: connectTime}}
}

// call sends a request, and visits each response.
func (c *channel) call(ctx context.Context, method string, request message, visit func(message) error) error {
	framed := append(binary.BigEndian.AppendUint32([]byte{0}, uint32(len(request))), request...)
	post, err := http.NewRequestWithContext(ctx, http.MethodPost, c.base+method, bytes.NewReader(framed))
	if err != nil {
		return err
	}
	post.Header = c.header.Clone()
	post.Header.Set("Content-Type", "application/grpc")
	post.Header.Set("TE", "trailers")
	response, err := c.transport.RoundTrip(post)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("the server answers with %s", response.Status)
	}
	for {
		var head [5]byte
		if _, err := io.ReadFull(response.Body, head[:]); err == io.EOF { //nolint:errorlint // a wrapped one is a broken stream
			break
		} else if err != nil {
			return err
		}
		var body bytes.Buffer // grows with what comes, whatever the length says
		if _, err := io.CopyN(&body, response.Body, int64(binary.BigEndian.Uint32(head[1:]))); err != nil {
			return fmt.Errorf("a message was cut off: %w", err)
		} else if err := visit(body.Bytes()); err != nil {
			return err
		}
	}
	field := func(name string) string { return cmp.Or(response.Trailer.Get(name), response.Header.Get(name)) }
	return statusError(field("Grpc-Status"), field("Grpc-Message"))
}

// statusError returns nil only for the status that ends a complete call.
func statusError(status, text string) error {
	const ok, unknown, internal = "0", "2", "13"
	if plain, err := url.PathUnescape(text); err == nil {
		text = plain
	}
	switch status {
	case ok:
		return nil
	case unknown, internal:
		// A task's error comes wrapped in that of its job.
		fault := &drive.Fault{Message: strings.TrimSpace(strings.SplitN(text, "\n", 2)[0])}
		if found := regexp.MustCompile(`(\[[A-Z_.]+\].*?) ?SQLSTATE: (\w{5})`).FindStringSubmatch(text); found != nil {
			fault.Message, fault.State = found[1], found[2]
		}
		return fault
	}
	return errors.New(cmp.Or(text, "the call ended without a status"))
}
