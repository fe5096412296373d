# Airside applies this file when it is saved. `airside config schema` describes every key.

# To serve beyond this machine, make the issuer an https URL, set mail, and restart.
issuer: http://localhost:8080
listen: 127.0.0.1:8080
# trustedProxies: [127.0.0.1/32]
# metricsListen: 127.0.0.1:9464

# Holds the database, and the master key that the first start generates. Back up both.
dataDir: /var/lib/airside

# Without smtp, mail and its codes go to the journal.
# The service reads variables such as SMTP_PASSWORD from /etc/airside/environment.
# mail:
#   from: Airside <no-reply@example.com>
#   smtp: {host: smtp.example.com, username: airside, password: {env: SMTP_PASSWORD}}

clients:
  # A public client, which has no secret and must use PKCE.
  - id: app
    name: My app
    redirectUris: [http://127.0.0.1/callback]
    groupPrefix: org
    firstParty: true

# An organisation's id is permanent once it has users, so choose yours first.
tmcs:
  - id: my-tmc
    name: My travel company
    console: {enabled: true}
    orgs:
      - {id: example, name: Example, domains: [example.com], signUp: invited}
