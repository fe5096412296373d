package samlidp

import (
	"bytes"
	"compress/flate"
	"encoding/base64"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/beevik/etree"

	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/internal/samlmeta"
)

const (
	requestParam  = "SAMLRequest"
	responseParam = "SAMLResponse"

	maxMessageBytes    = 64 << 10
	maxRelayStateBytes = 4 << 10
)

// delivery is a message as the browser brought it, with the binding's encoding undone. Apps stray from the
// bindings in ways that change no meaning, so any message may be deflated or not, and in any character encoding.
type delivery struct {
	root       *etree.Element
	xml        []byte
	relayState string
	// detached is true if the signature is a parameter, which covers the encoded message.
	detached bool
	// strict is the same message as the library wants it, for checking the signature.
	strict *http.Request
}

func receive(r *http.Request, param string) (*delivery, error) {
	params, err := bindingParams(r)
	if err != nil {
		return nil, err
	}
	d := &delivery{relayState: params.Get("RelayState"), detached: params.Get("Signature") != ""}
	if err := checkRelayState(d.relayState); err != nil {
		return nil, err
	}
	if d.xml, err = decode(param, params.Get(param)); err != nil {
		return nil, err
	}
	document := etree.NewDocument()
	if document.ReadFromBytes(d.xml) != nil || document.Root() == nil {
		return nil, fault.InvalidRequest.New("the SAML message is not well-formed XML")
	}
	d.root = document.Root()
	if d.detached {
		d.strict = withDERSignatureParam(r, params)
		return d, nil
	}
	if d.xml, err = withDERSignatureValue(d.xml, d.root); err != nil {
		return nil, invalid(err)
	}
	form := url.Values{param: {base64.StdEncoding.EncodeToString(d.xml)}}
	d.strict = &http.Request{Method: http.MethodPost, URL: &url.URL{}, Form: form, PostForm: form}
	return d, nil
}

// bindingParams refuses whatever could make us read one message and the library verify another.
func bindingParams(r *http.Request) (url.Values, error) {
	var params url.Values
	switch r.Method {
	case http.MethodGet:
		params = r.URL.Query()
	case http.MethodPost:
		params = r.PostForm
	default:
		return nil, fault.InvalidRequest.New("a SAML message must come by GET or POST")
	}
	for _, name := range []string{requestParam, responseParam, "RelayState", "SigAlg", "Signature"} {
		if len(params[name]) > 1 {
			return nil, fault.InvalidRequest.New("%s appears more than once", name)
		}
	}
	if params.Has(requestParam) && params.Has(responseParam) {
		return nil, fault.InvalidRequest.New("the parameters hold both a SAML request and a response")
	}
	return params, nil
}

func checkRelayState(relayState string) error {
	if len(relayState) > maxRelayStateBytes || !isText(relayState) {
		return fault.InvalidRequest.New("RelayState must be text of at most %d KiB", maxRelayStateBytes>>10)
	}
	return nil
}

// decode returns the XML in a parameter, as UTF-8.
func decode(param, encoded string) ([]byte, error) {
	if encoded == "" {
		return nil, fault.InvalidRequest.New("%s is missing", param)
	}
	data, err := decodeBase64(encoded)
	if err != nil {
		return nil, fault.InvalidRequest.New("cannot decode %s: it is not base64", param)
	}
	if inflated, err := io.ReadAll(io.LimitReader(flate.NewReader(bytes.NewReader(data)), maxMessageBytes+1)); err == nil {
		data = inflated
	}
	if len(data) > maxMessageBytes {
		return nil, fault.InvalidRequest.New("the SAML message is larger than %d KiB once it is decompressed", maxMessageBytes>>10)
	}
	text, err := samlmeta.ToUTF8(data)
	if err != nil || !bytes.HasPrefix(bytes.TrimSpace(text), []byte("<")) {
		return nil, fault.InvalidRequest.New("cannot decode %s: it is not XML in a known encoding, deflated or plain", param)
	}
	return text, nil
}

func decodeBase64(encoded string) ([]byte, error) {
	return base64.StdEncoding.DecodeString(strings.Join(strings.Fields(encoded), ""))
}
