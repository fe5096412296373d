# deploy/release sets the variables, and gathers the sources in one folder.
name: airside
version: ${VERSION}
arch: ${ARCH}
section: net
maintainer: The Airside maintainers
homepage: https://github.com/airside-idp/airside
description: |
  OpenID Connect and SAML identity provider
  Airside signs people in for platforms that serve many companies through partners.
depends:
  - libc6 (>= ${GLIBC_VERSION})
  - libssl3
  - ca-certificates
deb:
  predepends: [adduser]
contents:
  - src: airside
    dst: /usr/bin/airside
    file_info: {mode: 0o755}
  - src: config.yaml
    dst: /etc/airside/config.yaml
    type: config|noreplace
    # People will put secrets in it.
    file_info: {mode: 0o640, group: airside}
  - src: airside.service
    dst: /lib/systemd/system/airside.service
    file_info: {mode: 0o644}
  - src: completions/airside.bash
    dst: /usr/share/bash-completion/completions/airside
    file_info: {mode: 0o644}
  - src: completions/airside.zsh
    dst: /usr/share/zsh/vendor-completions/_airside
    file_info: {mode: 0o644}
  - src: completions/airside.fish
    dst: /usr/share/fish/vendor_completions.d/airside.fish
    file_info: {mode: 0o644}
scripts:
  preinstall: preinst
  postinstall: postinst
  preremove: prerm
  postremove: postrm
