package resource

func attribute(name, kind string, options ...func(*Attribute)) *Attribute {
	a := &Attribute{Name: name, Type: kind, Mutability: "readWrite", Returned: "default", Uniqueness: "none"}
	for _, option := range options {
		option(a)
	}
	return a
}

func text(name string, options ...func(*Attribute)) *Attribute {
	return attribute(name, stringType, options...)
}

func reference(name, to string, options ...func(*Attribute)) *Attribute {
	a := attribute(name, referenceType, append(options, caseExact)...)
	a.ReferenceTypes = []string{to}
	return a
}

func required(a *Attribute)    { a.Required = true }
func caseExact(a *Attribute)   { a.CaseExact = true }
func multiValued(a *Attribute) { a.MultiValued = true }
func unique(a *Attribute)      { a.Uniqueness = "server" }
func immutable(a *Attribute)   { a.Mutability = "immutable" }
func always(a *Attribute)      { a.Returned = "always" }

func fromServer(a *Attribute) {
	a.Mutability = readOnly
	for _, sub := range a.SubAttributes {
		sub.Mutability = readOnly
	}
}

func with(subs ...*Attribute) func(*Attribute) {
	return func(a *Attribute) { a.SubAttributes = subs }
}

func usually(values ...string) func(*Attribute) {
	return func(a *Attribute) { a.CanonicalValues = values }
}

func described(description string) func(*Attribute) {
	return func(a *Attribute) { a.Description = description }
}

// common are the attributes of every resource, which no schema lists.
var common = []*Attribute{
	attribute("schemas", referenceType, multiValued, fromServer, always),
	text("id", caseExact, fromServer, always),
	text("externalId", caseExact),
	attribute("meta", complexType, with(
		text("resourceType", caseExact), attribute("created", dateTimeType), attribute("lastModified", dateTimeType),
		reference("location", "uri"), text("version", caseExact),
	), fromServer),
}

// User is the type of /Users.
var User = &Type{
	Name: "User", Endpoint: "/Users",
	dropped: []string{"password", "roles", "entitlements", "ims", "photos", "x509Certificates"},
	Core: &Schema{
		ID: "urn:ietf:params:scim:schemas:core:2.0:User", Name: "User", Description: "A person in one organisation",
		Attributes: []*Attribute{
			text("userName", required, unique),
			attribute("name", complexType, with(
				text("formatted"), text("familyName"), text("givenName"), text("middleName"), text("honorificPrefix"), text("honorificSuffix"),
			)),
			text("displayName"), text("nickName"), reference("profileUrl", "external"), text("title"), text("userType"),
			text("preferredLanguage"), text("locale"), text("timezone"),
			attribute("active", booleanType, described("False ends the user's sessions and tokens.")),
			attribute("emails", complexType, multiValued, required,
				described("The user signs in with the primary one, or else the work one. It may be left out if userName is an email."),
				with(text("value", required), text("display"), text("type", usually("work", "home", "other")), attribute("primary", booleanType))),
			attribute("phoneNumbers", complexType, multiValued, with(
				text("value"), text("display"), text("type", usually("work", "home", "mobile", "fax", "pager", "other")), attribute("primary", booleanType),
			)),
			attribute("addresses", complexType, multiValued, with(
				text("formatted"), text("streetAddress"), text("locality"), text("region"), text("postalCode"), text("country"),
				text("type", usually("work", "home", "other")), attribute("primary", booleanType),
			)),
			attribute("groups", complexType, multiValued, with(text("value", caseExact), reference("$ref", "Group"), text("display")), fromServer),
		},
	},
	Extension: &Schema{
		ID: "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User", Name: "EnterpriseUser", Description: "A person's place in a company",
		Attributes: []*Attribute{
			text("employeeNumber"), text("costCenter"), text("organization"), text("division"), text("department"),
			attribute("manager", complexType, with(text("value", caseExact), reference("$ref", "User"), text("displayName"))),
		},
	},
}

var members = attribute("members", complexType, multiValued, described("Users. A group cannot be a member."), with(
	text("value", caseExact, immutable, required), reference("$ref", "User", immutable), text("type", immutable, usually("User")),
))

// Group is the type of /Groups.
var Group = &Type{
	Name: "Group", Endpoint: "/Groups", dropped: []string{"description", "members.display"},
	Core: &Schema{
		ID: "urn:ietf:params:scim:schemas:core:2.0:Group", Name: "Group", Description: "A set of one organisation's users",
		Attributes: []*Attribute{text("displayName", required, unique), members},
	},
}
