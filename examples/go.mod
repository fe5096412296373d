// There is no Go here. This file keeps `go build ./...` out of the examples' dependencies.
module github.com/airside-idp/airside/examples
