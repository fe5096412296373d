package userfile

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/airside-idp/airside/provider/directory"
)

func TestOtherDirectoriesExports(t *testing.T) {
	for name, c := range map[string]struct{ text, externalID string }{
		"Auth0":          {"user_id,email,given_name,family_name,blocked\n\"'auth0|1\",\"'lee@x.example\",\"'Lee\",\"'Ver\",true", "auth0|1"},
		"Entra":          {"userPrincipalName,surname,mail,givenName,objectId,accountEnabled\nlv@t.example,Ver,lee@x.example,Lee,o1,False", "o1"},
		"Entra, no mail": {"id,userPrincipalName,surname,mail,givenName,accountEnabled\no1,lee@x.example,Ver,,Lee,False", "o1"},
		"Microsoft 365":  {"Block credential,First name,Last name,Object Id,User principal name\nTrue,Lee,Ver,o1,lee@x.example", "o1"},
		"Google":         {"First Name [Required],Last Name [Required],Email Address [Required],Password [Required],Status [READ ONLY]\nLee,Ver,lee@x.example,****,Suspended", ""},
		"Okta":           {"login,firstName,lastName,email,Status\nlv,Lee,Ver,lee@x.example,DEPROVISIONED", ""},
		"AD":             {"#TYPE ADUser\nGivenName,sn,SID,UserPrincipalName,userAccountControl\nLee,Ver,S-1,lee@x.example,514", ""},
		"ASP.NET":        {"Id,Email,FirstName,LastName,PasswordHash,SecurityStamp,LockoutEnd\n7,lee@x.example,Lee,Ver,NULL,s,9999-12-31 23:59:59", "7"},
		"a row number":   {"id,email,first name,last name,enabled,status\n1,lee@x.example,Lee,Ver,no,active", ""},
		"Auth0 JSON":     {`{"_id":{"$oid":"5d"},"identifiers":[{"type":"email","value":"lee@x.example"}],"given_name":"Lee","family_name":"Ver","blocked":true}`, "auth0|5d"},
		"Okta JSON":      {`[{"id":"u1","status":"SUSPENDED","profile":{"firstName":"Lee","lastName":"Ver","email":"lee@x.example"},"credentials":{}}]`, "u1"},
		"Django JSON":    {`[{"pk":1,"fields":{"password":"!","email":"lee@x.example","first_name":"Lee","last_name":"Ver","is_active":false,"groups":[1]}}]`, ""},
		"Keycloak": {`{"id":"r","realm":"r","enabled":true,"groups":[{"name":"g"}],"users":[{"username":"s","serviceAccountClientId":"c"},
			{"id":"k1","username":"lee@x.example","firstName":"Lee","lastName":"Ver","enabled":false,
			"requiredActions":["UPDATE_PASSWORD"],"credentials":[{"type":"password"}]}],"clients":[{"id":"c"}]}`, "k1"},
	} {
		file, err := parse(c.text, "")
		want := directory.Entry{Line: strings.Count(c.text, "\n") + 1, Email: "lee@x.example", GivenName: "Lee", FamilyName: "Ver", ExternalID: c.externalID, Disabled: true}
		if name == "Keycloak" {
			want.Line = 2
		}
		if err != nil || len(file.BadRows) > 0 || !reflect.DeepEqual(file.Entries, []directory.Entry{want}) {
			t.Errorf("%s: %+v, %v", name, file, err)
		}
	}
}

func TestRowsThatAreNotGuessedAt(t *testing.T) {
	for _, text := range []string{
		"email,status\na@x.example,on leave", "email,status\na@x.example,1", "email,accountEnabled\na@x.example,perhaps",
		"email,external_id\na@x.example,1.2E+11", `{"email":"a@x.example","enabled":{}}`,
		`{"email":"a@x.example","credentials":[{"type":"password","value":"plain"}]}`,
	} {
		if file, err := parse(text, ""); err != nil || len(file.BadRows) != 1 {
			t.Errorf("%s: %+v, %v", text, file, err)
		}
	}
}

func TestAnApostropheThatBelongsToAName(t *testing.T) {
	if file, _ := parse("email,name\na@x.example,'t Hooft", ""); file.Entries[0].Name != "'t Hooft" {
		t.Errorf("got %+v", file)
	}
}

func TestSplitGroups(t *testing.T) {
	const dn, other = `CN=Travel\, Asia,OU=Groups,DC=x,DC=example`, "cn=ops, dc=x"
	for list, want := range map[string][]string{
		dn: {dn}, dn + ";" + other: {dn, other}, dn + "," + other: {dn, other}, "ops," + dn + "|hr": {"ops", dn, "hr"},
		"team=a,team=b": {"team=a", "team=b"}, `["a,b"]`: {"a,b"}, "[old];new": {"[old]", "new"},
	} {
		if got := splitGroups(list); !slices.Equal(got, want) {
			t.Errorf("%s: got %q", list, got)
		}
	}
}
