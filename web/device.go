package web

import (
	"net/url"

	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/provider"
	"github.com/airside-idp/airside/storage"
	"github.com/airside-idp/airside/templates"
)

// toDevice answers a device that polls for its tokens (RFC 8628).
type toDevice struct{ *provider.DeviceRequest }

func (d toDevice) request() *provider.Authorization { return d.Authorization }

func (d toDevice) carry(v *visit) url.Values {
	return withPairs(url.Values{"device": {d.Sealed}}, "ui_locales", v.uiLocales)
}

func (d toDevice) wants() wants {
	return wants{appID: d.Client.ID, appName: d.Client.Name, mfa: d.WantsMFA()}
}

// arrive always asks, since someone else may have sent the person this code (RFC 8628 section 5.4).
func (d toDevice) arrive(v *visit, session *storage.Session) error { return v.askForConsent(session) }

func (d toDevice) allow(v *visit, session *storage.Session) error {
	if err := v.Provider.AllowDevice(v.ctx, d.DeviceRequest, session); err != nil {
		return d.fail(v, err)
	}
	return v.show(&templates.Page{Name: "device-done", Title: "device.allowed"}, nil)
}

func (d toDevice) decline(v *visit) error {
	if err := v.Provider.DenyDevice(v.ctx, d.DeviceRequest); err != nil {
		return err
	}
	return v.show(&templates.Page{Name: "device-done", Title: "device.denied"}, nil)
}

// fail also tells the device of a refusal, so that it stops waiting.
func (d toDevice) fail(v *visit, problem error) error {
	if fault.AccessDenied.Matches(problem) {
		if err := v.Provider.DenyDevice(v.ctx, d.DeviceRequest); err != nil {
			return err
		}
	}
	v.to = toAccount{}
	return problem
}

func (v *visit) showDevice() error { return v.devicePage(nil) }

func (v *visit) devicePage(problem error) error {
	if !v.cfg.Features().DeviceGrant {
		return notFound()
	}
	const maxTyped = 32
	page := &templates.Page{Name: "device", Title: "device.title", Links: templates.Links{Action: v.startLink(provider.DeviceRoute)}}
	if typed := v.r.Form.Get("user_code"); len(typed) <= maxTyped {
		page.UserCode = typed
	}
	return v.show(page, problem)
}

func (v *visit) submitDevice() error {
	request, err := v.Provider.GuessDevice(v.ctx, v.r.PostForm.Get("user_code"))
	if err != nil {
		return v.devicePage(err)
	}
	v.to = toDevice{request}
	return v.signInFor(toDevice{request})
}

func (v *visit) restoreDevice(sealed string) (answered bool, err error) {
	request, err := v.Provider.OpenDevice(v.ctx, sealed)
	if fault.WrongUserCode.Matches(err) {
		return true, v.devicePage(err)
	}
	if err == nil {
		v.to = toDevice{request}
	}
	return false, err
}
