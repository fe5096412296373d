package main

import (
	"context"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/airside-idp/airside/internal/rsasign"
)

func (c *cli) versionCommand() *cobra.Command {
	return c.withJSON(action("version", "Print the version", func(context.Context, []string) error {
		version := struct {
			Version string `json:"version"`
			Go      string `json:"go"`
			RSA     string `json:"rsa"`
		}{"(devel)", runtime.Version(), rsasign.Library()}
		if build, ok := debug.ReadBuildInfo(); ok && build.Main.Version != "" {
			version.Version = build.Main.Version
		}
		return c.print(version, "airside %s, built with %s\nRSA signatures by %s\n", version.Version, version.Go, version.RSA)
	}))
}
