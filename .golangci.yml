version: "2"
run:
  tests: true
  timeout: 10m
linters:
  default: standard
  enable: [bodyclose, depguard, durationcheck, errorlint, gocritic, misspell, nilerr, revive, rowserrcheck, unconvert, unparam, usetesting, wastedassign]
  exclusions:
    presets: [std-error-handling]
  settings:
    depguard:
      # Each rule names a layer of docs/architecture.md, and lists the files of every layer below it.
      rules:
        below-server:
          files: ["${base-path}/{web,provider,federation,storage,templates,internal}/**"]
          deny: [{pkg: github.com/airside-idp/airside/server}]
        below-web:
          files: ["${base-path}/{provider,federation,storage,templates,internal}/**"]
          deny: [{pkg: github.com/airside-idp/airside/web}]
        below-samlidp:
          files: ["${base-path}/{federation,storage,templates,internal}/**", "${base-path}/provider/{grant,registration,account,login,directory,backchannel,token,factor,throttle}/**", "${base-path}/provider/*.go"]
          deny: [{pkg: github.com/airside-idp/airside/provider/samlidp}]
        below-provider:
          files: ["${base-path}/{federation,storage,templates,internal}/**", "${base-path}/provider/{grant,registration,account,login,directory,backchannel,token,factor,throttle}/**"]
          deny: [{pkg: github.com/airside-idp/airside/provider$}]
        below-grant:
          files: ["${base-path}/{federation,storage,templates,internal}/**", "${base-path}/provider/{account,login,directory,backchannel,token,factor,throttle}/**"]
          deny: [{pkg: github.com/airside-idp/airside/provider/grant}]
        below-registration:
          files: ["${base-path}/{federation,storage,templates,internal}/**", "${base-path}/provider/{account,login,directory,backchannel,token,factor,throttle}/**"]
          deny: [{pkg: github.com/airside-idp/airside/provider/registration}]
        below-account:
          files: ["${base-path}/{federation,storage,templates,internal}/**", "${base-path}/provider/{login,directory,backchannel,token,factor,throttle}/**"]
          deny: [{pkg: github.com/airside-idp/airside/provider/account}]
        below-login:
          files: ["${base-path}/{federation,storage,templates,internal}/**", "${base-path}/provider/{directory,backchannel,token,factor,throttle}/**"]
          deny: [{pkg: github.com/airside-idp/airside/provider/login}]
        below-directory:
          files: ["${base-path}/{federation,storage,templates,internal}/**", "${base-path}/provider/{backchannel,token,factor,throttle}/**"]
          deny: [{pkg: github.com/airside-idp/airside/provider/directory}]
        below-backchannel:
          files: ["${base-path}/{federation,storage,templates,internal}/**", "${base-path}/provider/{token,factor,throttle}/**"]
          deny: [{pkg: github.com/airside-idp/airside/provider/backchannel}]
        below-provider-parts:
          files: ["${base-path}/{federation,storage,templates,internal}/**"]
          deny: [{pkg: github.com/airside-idp/airside/provider/token}, {pkg: github.com/airside-idp/airside/provider/factor}, {pkg: github.com/airside-idp/airside/provider/throttle}]
        below-federation:
          files: ["${base-path}/{storage,templates,internal}/**"]
          deny: [{pkg: github.com/airside-idp/airside/federation}]
        below-storage:
          files: ["${base-path}/internal/**"]
          deny: [{pkg: github.com/airside-idp/airside/storage}, {pkg: github.com/airside-idp/airside/templates}]
        guard-stands-alone:
          files: ["${base-path}/provider/guard/**", "${base-path}/internal/dpop/**"]
          list-mode: lax
          allow: [github.com/airside-idp/airside/internal/dpop]
          deny: [{pkg: github.com/airside-idp/airside}]
        gorm-stays-in-storage:
          files: ["!${base-path}/storage/**"]
          deny: [{pkg: gorm.io}]
        login-knows-no-http:
          files: ["${base-path}/provider/{account,login,directory}/**"]
          deny: [{pkg: net/http}]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
