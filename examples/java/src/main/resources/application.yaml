airside:
  issuer: ${ISSUER:http://localhost:8080}
  audience: ${AUDIENCE:https://api.example.com}

app:
  origin: http://localhost:${server.port}

server:
  address: 127.0.0.1
  port: ${PORT:3000}
  servlet.session:
    timeout: 1h
    tracking-modes: cookie
    cookie.same-site: lax

spring.security.oauth2.client:
  provider.airside.issuer-uri: ${airside.issuer}
  registration.airside:
    client-id: ${CLIENT_ID:booking}
    client-secret: ${CLIENT_SECRET:insecure-example-booking-secret}
    scope: openid, email, profile
    redirect-uri: ${app.origin}/callback
