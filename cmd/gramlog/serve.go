package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/internal/web"
)

func serveCommand() *cobra.Command {
	var s settings
	var address string
	server := &web.Server{}
	cmd := &cobra.Command{
		Use: "serve", Short: "Open the workbench: a page to query, browse and chart a data folder", Args: cobra.NoArgs,
		Example: "  gramlog serve --data programs/travel",
	}
	s.register(cmd)
	cmd.Flags().StringVar(&address, "addr", "127.0.0.1:8421", "the `address` to listen on; any but a loopback one needs a token")
	cmd.Flags().StringSliceVar(&server.Hosts, "host", nil, "a host `name` under which the server is reached")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		status.close()
		_, cancel, options, err := s.begin(cmd)
		if err != nil {
			return err
		}
		cancel()
		timeout, _ := cmd.Flags().GetDuration("timeout")
		server.Data, server.Options, server.Timeout, server.Token = gramlog.Dir(cmp.Or(s.data, ".")), options, cmp.Or(timeout, 30*time.Second), os.Getenv("GRAMLOG_TOKEN")
		handler, err := server.Handler()
		if err != nil {
			return err
		}
		listener, err := new(net.ListenConfig).Listen(cmd.Context(), "tcp", address)
		if err != nil {
			return &gramlog.Error{Message: err.Error(), Hint: "name another address with --addr"}
		}
		link := "http://" + listener.Addr().String() + "/"
		if server.Token == "" && !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
			server.Token = rand.Text()
			link += "?token=" + server.Token
		}
		fmt.Fprintln(cmd.OutOrStdout(), link)
		running := &http.Server{Handler: handler, ReadTimeout: 30 * time.Second, WriteTimeout: server.Timeout + time.Minute, MaxHeaderBytes: 1 << 16}
		defer context.AfterFunc(cmd.Context(), func() { _ = running.Close() })()
		if err := running.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	}
	return cmd
}
