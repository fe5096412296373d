package e2e

import (
	"bytes"
	"encoding/json"
	"net/url"
	"os/exec"
	"strings"
	"testing"
)

// These tests use service providers and a verifier written by others.

func TestNodeSAMLAndXMLSecAcceptOurAssertions(t *testing.T) {
	needsNodeModule(t, "@node-saml/node-saml")
	needs(t, "xmlsec1", "xmlsec1", "--version")
	b, _ := startWithApps(t)
	b.writePair("sp", firstSigner())
	key, certificate := b.read("sp.key"), b.read("sp.crt")
	ours := parseXML(b.send("GET", "/saml/metadata", "").body).FindElement("//X509Certificate").Text()
	options := object{
		"issuer": "https://node.example", "callbackUrl": "https://node.example/acs", "logoutCallbackUrl": "https://node.example/slo",
		"entryPoint": b.issuer + "/saml/sso", "logoutUrl": b.issuer + "/saml/slo", "idpCert": ours, "idpIssuer": b.issuer + "/saml/metadata",
		"privateKey": key, "publicCert": certificate, "decryptionPvk": key, "signatureAlgorithm": "sha256", "digestAlgorithm": "sha256",
	}
	node := func(method string, args ...any) any {
		t.Helper()
		command := exec.Command("node", "testdata/node-saml.mjs")
		command.Stdin = bytes.NewReader(must(json.Marshal(object{"options": options, "method": method, "args": args})))
		var answer object
		noError(t, json.Unmarshal(must(command.Output()), &answer))
		equal(t, "error from "+method, answer["error"], nil)
		return answer["result"]
	}
	signIn := func() object {
		p := b.do("GET", node("getAuthorizeUrlAsync", "state", nil, object{}).(string), nil)
		if p.heading == "Sign in" {
			p = p.signIn(ana)
		}
		profile := object(node("validatePostResponseAsync", object{"SAMLResponse": p.forms[0].fields.Get("SAMLResponse")}).(map[string]any)["profile"].(map[string]any))
		equal(t, "profile", []any{profile["nameID"], profile["name"], profile["groups"], profile["orgId"]}, []any{"ana-1", `<b>&"`, []any{"ops", "R&D"}, "globex"})
		return profile
	}
	b.write("node.xml", node("generateServiceProviderMetadata", certificate, certificate).(string))
	b.reload(samlApps("{id: node, metadata: {file: node.xml}}")...)
	// By POST it deflates its request too, after signing it.
	options["authnRequestBinding"] = "HTTP-POST"
	deflatedRequest := node("getAuthorizeMessageAsync", "state", nil, object{}).(map[string]any)["SAMLRequest"].(string)
	b.newBrowser().do("POST", b.issuer+"/saml/sso", values("SAMLRequest", deflatedRequest)).shows(200, "Sign in")
	delete(options, "authnRequestBinding")

	response := b.do("GET", node("getLogoutUrlAsync", signIn(), "", object{}).(string), nil).forms[0].fields.Get("SAMLResponse")
	equal(t, "signed out", []any{b.signedIn(), node("validatePostResponseAsync", object{"SAMLResponse": response}).(map[string]any)["loggedOut"]}, []any{false, true})

	// As most people first set it up: no keys, and no metadata.
	for _, name := range []string{"privateKey", "publicCert", "decryptionPvk"} {
		delete(options, name)
	}
	b.reload(samlApps("{id: node, entityId: 'https://node.example', acsUrl: 'https://node.example/acs', sloUrl: 'https://node.example/slo'}")...)
	signIn()
	b.write("response.xml", string(b.open("/saml/apps/node").samlResponse()))
	logout := must(url.Parse(b.open("/account").submit().location()))
	query := object{}
	for name, value := range logout.Query() {
		query[name] = value[0]
	}
	equal(t, "whom it signs out", node("validateRedirectAsync", query, logout.RawQuery).(map[string]any)["profile"].(map[string]any)["nameID"], any("ana-1"))

	// node-saml's parser takes these for line feeds.
	b.cli("user", "update", "--email", ana, "--name", "Ana\u2028Lim\u202e", "--groups", "site\u2029admins")
	posted := b.open("/saml/apps/node").signIn(ana).forms[0].fields.Get("SAMLResponse")
	profile := node("validatePostResponseAsync", object{"SAMLResponse": posted}).(map[string]any)["profile"].(map[string]any)
	equal(t, "name and group", []any{profile["name"], profile["groups"]}, []any{"Ana Lim\u202e", "site\ufffdadmins"})

	b.write("ours.pem", "-----BEGIN CERTIFICATE-----\n"+ours+"\n-----END CERTIFICATE-----\n")
	b.write("altered.xml", strings.Replace(b.read("response.xml"), "ana-1", "ana-2", 1))
	for file, verifies := range map[string]bool{"response.xml": true, "altered.xml": false} {
		for _, signed := range []string{"Response", "Assertion"} {
			out, err := exec.Command("xmlsec1", "--verify", "--enabled-key-data", "rsa", "--pubkey-cert-pem", b.path("ours.pem"), "--id-attr:ID", signed,
				"--node-xpath", "//*[local-name()='"+signed+"']/*[local-name()='Signature']", b.path(file)).CombinedOutput()
			equal(t, "the "+signed+" in "+file+" verifies ("+string(out)+")", err == nil, verifies)
		}
	}
}

// SimpleSAMLphp is both the upstream and the SAML app here.
func TestChromiumSharesOneSignInAndEndsItEverywhere(t *testing.T) {
	needSimpleSAMLphp(t)
	port := freePort()
	peer := "http://127.0.0.1:" + port
	s, a, b := startForChromium(t, append(federated("type: saml, metadata: {url: '"+peer+"/saml2/idp/metadata.php'}"),
		samlApps("{id: expenses, metadata: {url: '"+peer+"/module.php/saml/sp/metadata.php/app'}}")...)...)
	s.startSimpleSAMLphp(port, "HTTP-Redirect")
	samlApp := peer + "/module.php/core/authenticate.php?as=app"

	b.visit(a.URL+"/login?login_hint="+ivy, "Enter your username and password")
	b.eval(`document.querySelector("#username").focus()`)
	b.enter("username", "ivy\tupstream", "Hello "+ivy)
	sid := claims((<-a.tokens).AccessToken).text("sid")
	b.visit(samlApp, "Your attributes")
	contains(t, b.eval("document.body.innerText"), ivy, "Ivy Wong", "ops")

	b.visit(samlApp+"&logout", "You have been logged out")
	eventually(t, "the OIDC app to be told", func() bool { _, told := a.ended.Load(sid); return told })
	b.visit(a.URL+"/login?prompt=none", "login_required")
	b.visit(samlApp, "Sign in")

	b.enter("email", ivy, "Your attributes")
	b.visit(a.URL+"/login", "Hello "+ivy)
	b.visit(s.issuer+"/oauth2/logout?id_token_hint="+(<-a.tokens).Extra("id_token").(string), "You are signed out")
	lacks(t, b.eval("document.body.innerText"), "could not be")
	b.visit(samlApp, "Sign in")
}
