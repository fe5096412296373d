// Package rsasign signs with Airside's own RSA keys. That is most of a sign-in's cost, so the build tag
// libcrypto hands it to the system's OpenSSL, which is faster than Go at it.
package rsasign
