openapi: 3.1.0
info:
  title: Airside
  version: '1'
  description: The JSON routes and the token endpoint. OpenID Connect discovery describes the other endpoints.
servers:
  - {url: ., description: The issuer that serves this file}
paths:
  /v2/auth/config:
    post:
      operationId: authConfig
      summary: Find how an email signs in
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/EmailRequest'}}}}
      responses:
        '200': {description: Found, content: {application/json: {schema: {$ref: '#/components/schemas/AuthConfig'}}}}
        '400': {$ref: '#/components/responses/Refusal'}
        '409': {$ref: '#/components/responses/Refusal'}
        '413': {$ref: '#/components/responses/Refusal'}
        '503': {$ref: '#/components/responses/Refusal'}
  /v2/auth/login:
    post:
      operationId: login
      summary: Sign in by password
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/PasswordRequest'}}}}
      responses:
        '200': {description: Signed in, content: {application/json: {schema: {$ref: '#/components/schemas/Tokens'}}}}
        '409': {description: A profile or a TMC must be chosen, content: {application/json: {schema: {$ref: '#/components/schemas/ProfileRequired'}}}}
        '400': {$ref: '#/components/responses/Refusal'}
        '401': {$ref: '#/components/responses/Refusal'}
        '403': {$ref: '#/components/responses/Refusal'}
        '413': {$ref: '#/components/responses/Refusal'}
        '429': {$ref: '#/components/responses/Refusal'}
        '503': {$ref: '#/components/responses/Refusal'}
  /v2/auth/register:
    post:
      operationId: register
      summary: Start a sign-up or a reset
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/RegisterRequest'}}}}
      responses:
        '202': {description: A code was mailed, content: {application/json: {schema: {$ref: '#/components/schemas/Challenge'}}}}
        '409': {$ref: '#/components/responses/Refusal'}
        '400': {$ref: '#/components/responses/Refusal'}
        '401': {$ref: '#/components/responses/Refusal'}
        '403': {$ref: '#/components/responses/Refusal'}
        '413': {$ref: '#/components/responses/Refusal'}
        '429': {$ref: '#/components/responses/Refusal'}
        '503': {$ref: '#/components/responses/Refusal'}
  /v2/auth/verify-otp:
    post:
      operationId: verifyOtp
      summary: Finish it with the mailed code
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/OtpRequest'}}}}
      responses:
        '200': {description: Signed in, content: {application/json: {schema: {$ref: '#/components/schemas/Tokens'}}}}
        '409': {description: A profile or a TMC must be chosen, content: {application/json: {schema: {$ref: '#/components/schemas/ProfileRequired'}}}}
        '400': {$ref: '#/components/responses/Refusal'}
        '401': {$ref: '#/components/responses/Refusal'}
        '403': {$ref: '#/components/responses/Refusal'}
        '413': {$ref: '#/components/responses/Refusal'}
        '429': {$ref: '#/components/responses/Refusal'}
        '503': {$ref: '#/components/responses/Refusal'}
  /v2/auth/verify-mfa:
    post:
      operationId: verifyMfa
      summary: Answer MFA_REQUIRED with an authenticator or recovery code
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/OtpRequest'}}}}
      responses:
        '200': {description: Signed in, content: {application/json: {schema: {$ref: '#/components/schemas/Tokens'}}}}
        '409': {description: A profile or a TMC must be chosen, content: {application/json: {schema: {$ref: '#/components/schemas/ProfileRequired'}}}}
        '400': {$ref: '#/components/responses/Refusal'}
        '401': {$ref: '#/components/responses/Refusal'}
        '403': {$ref: '#/components/responses/Refusal'}
        '413': {$ref: '#/components/responses/Refusal'}
        '429': {$ref: '#/components/responses/Refusal'}
        '503': {$ref: '#/components/responses/Refusal'}
  /v2/auth/select-profile:
    post:
      operationId: selectProfile
      summary: Choose among proved profiles
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/ProfileRequest'}}}}
      responses:
        '200': {description: Signed in, content: {application/json: {schema: {$ref: '#/components/schemas/Tokens'}}}}
        '400': {$ref: '#/components/responses/Refusal'}
        '401': {$ref: '#/components/responses/Refusal'}
        '403': {$ref: '#/components/responses/Refusal'}
        '413': {$ref: '#/components/responses/Refusal'}
        '429': {$ref: '#/components/responses/Refusal'}
        '503': {$ref: '#/components/responses/Refusal'}
  /v2/auth/logout:
    post:
      operationId: logout
      summary: End the bearer's sign-in
      security: [{bearer: []}]
      responses:
        '204': {description: Ended}
        '401': {$ref: '#/components/responses/Refusal'}
        '403': {$ref: '#/components/responses/Refusal'}
        '503': {$ref: '#/components/responses/Refusal'}
  /get-auth-token:
    post:
      operationId: getAuthToken
      summary: Get an API user's token (Spotnana's shape)
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Credentials'}}}}
      responses:
        '200': {description: Issued, content: {application/json: {schema: {$ref: '#/components/schemas/AuthToken'}}}}
        '400': {$ref: '#/components/responses/Refusal'}
        '401': {$ref: '#/components/responses/Refusal'}
        '403': {$ref: '#/components/responses/Refusal'}
        '413': {$ref: '#/components/responses/Refusal'}
        '429': {$ref: '#/components/responses/Refusal'}
        '503': {$ref: '#/components/responses/Refusal'}
  /oauth2/token:
    post:
      operationId: token
      summary: The token endpoint
      security: [{basic: []}, {}]
      requestBody: {required: true, content: {application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/TokenRequest'}}}}
      responses:
        '200': {description: Issued, content: {application/json: {schema: {$ref: '#/components/schemas/OAuthTokens'}}}}
        '502': {$ref: '#/components/responses/OAuthRefusal'}
        '400': {$ref: '#/components/responses/OAuthRefusal'}
        '401': {$ref: '#/components/responses/OAuthRefusal'}
        '403': {$ref: '#/components/responses/OAuthRefusal'}
        '413': {$ref: '#/components/responses/OAuthRefusal'}
        '429': {$ref: '#/components/responses/OAuthRefusal'}
        '503': {$ref: '#/components/responses/OAuthRefusal'}
  /v2/auth/oauth2-token:
    post:
      operationId: oauth2Token
      summary: The token endpoint, with refusals in the envelope (Spotnana's shape)
      security: [{basic: []}, {}]
      requestBody: {required: true, content: {application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/TokenRequest'}}}}
      responses:
        '200': {description: Issued, content: {application/json: {schema: {$ref: '#/components/schemas/OAuthTokens'}}}}
        '403': {$ref: '#/components/responses/BothRefusals'}
        '413': {$ref: '#/components/responses/BothRefusals'}
        '429': {$ref: '#/components/responses/BothRefusals'}
        '502': {$ref: '#/components/responses/BothRefusals'}
        '503': {$ref: '#/components/responses/BothRefusals'}
  '/v2/auth/token/companies/{tmcId}':
    post:
      operationId: redeemAuthCode
      summary: Redeem a partner's auth code
      parameters: [{name: tmcId, in: path, required: true, schema: {type: string}}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/AuthCodeRequest'}}}}
      responses:
        '200': {description: Signed in, content: {application/json: {schema: {$ref: '#/components/schemas/Tokens'}}}}
        '404': {$ref: '#/components/responses/Refusal'}
        '502': {$ref: '#/components/responses/Refusal'}
        '400': {$ref: '#/components/responses/Refusal'}
        '401': {$ref: '#/components/responses/Refusal'}
        '403': {$ref: '#/components/responses/Refusal'}
        '413': {$ref: '#/components/responses/Refusal'}
        '429': {$ref: '#/components/responses/Refusal'}
        '503': {$ref: '#/components/responses/Refusal'}
  /v2/auth/bearer-token:
    post:
      operationId: bearerToken
      summary: Trade a partner flow's pair for an app's own tokens
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/PairRequest'}}}}
      responses:
        '200': {description: Signed in, content: {application/json: {schema: {$ref: '#/components/schemas/Tokens'}}}}
        '400': {$ref: '#/components/responses/Refusal'}
        '401': {$ref: '#/components/responses/Refusal'}
        '403': {$ref: '#/components/responses/Refusal'}
        '413': {$ref: '#/components/responses/Refusal'}
        '429': {$ref: '#/components/responses/Refusal'}
        '503': {$ref: '#/components/responses/Refusal'}
  /v2/auth/m2m/callback:
    post:
      operationId: m2mCallback
      summary: Get a user's tokens under an API user's bearer
      security: [{bearer: []}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/M2MRequest'}}}}
      responses:
        '200': {description: Signed in, content: {application/json: {schema: {$ref: '#/components/schemas/Tokens'}}}}
        '400': {$ref: '#/components/responses/Refusal'}
        '401': {$ref: '#/components/responses/Refusal'}
        '403': {$ref: '#/components/responses/Refusal'}
        '409': {$ref: '#/components/responses/Refusal'}
        '413': {$ref: '#/components/responses/Refusal'}
        '502': {$ref: '#/components/responses/Refusal'}
        '503': {$ref: '#/components/responses/Refusal'}
  /v2/auth/verify:
    get:
      operationId: verify
      summary: Check a request; any method and any path below this one work too
      security: [{bearer: []}]
      parameters:
        - {name: X-Org-Id, in: header, schema: {type: string}}
        - {name: X-Tmc-Id, in: header, schema: {type: string}}
      responses:
        '200':
          description: Allowed
          headers:
            X-Auth-Subject: {required: true, schema: {type: string}}
            X-Auth-Email: {required: true, schema: {type: string}}
            X-Auth-Org-Id: {required: true, schema: {type: string}}
            X-Auth-Tmc-Id: {required: true, schema: {type: string}}
            X-Auth-Role: {required: true, schema: {type: string}}
            X-Auth-Actor: {required: true, schema: {type: string}}
            X-Auth-Scope: {required: true, schema: {type: string}}
        '401': {$ref: '#/components/responses/Refusal'}
        '403': {$ref: '#/components/responses/Refusal'}
        '503': {$ref: '#/components/responses/Refusal'}
  /v2/api-users:
    get:
      operationId: listApiUsers
      summary: List the TMC's API users (Spotnana's shape)
      security: [{bearer: []}]
      parameters:
        - {name: limit, in: query, schema: {type: integer, minimum: 0, maximum: 100, default: 100}}
        - {name: offset, in: query, schema: {type: integer, minimum: 0, default: 0}}
      responses:
        '200': {description: One page, content: {application/json: {schema: {$ref: '#/components/schemas/ApiUsers'}}}}
        '400': {$ref: '#/components/responses/Refusal'}
        '401': {$ref: '#/components/responses/Refusal'}
        '403': {$ref: '#/components/responses/Refusal'}
        '503': {$ref: '#/components/responses/Refusal'}
    post:
      operationId: createApiUser
      summary: Make an API user (Spotnana's shape)
      security: [{bearer: []}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/NewApiUser'}}}}
      responses:
        '200': {description: Made; the secret is shown once, content: {application/json: {schema: {$ref: '#/components/schemas/Credentials'}}}}
        '400': {$ref: '#/components/responses/Refusal'}
        '401': {$ref: '#/components/responses/Refusal'}
        '403': {$ref: '#/components/responses/Refusal'}
        '409': {$ref: '#/components/responses/Refusal'}
        '413': {$ref: '#/components/responses/Refusal'}
        '503': {$ref: '#/components/responses/Refusal'}
  /v2/api-users/rotate:
    post:
      operationId: rotateApiUser
      summary: Replace a secret and end its tokens (Spotnana's shape)
      security: [{bearer: []}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/ClientId'}}}}
      responses:
        '200': {description: Replaced, content: {application/json: {schema: {$ref: '#/components/schemas/Credentials'}}}}
        '400': {$ref: '#/components/responses/Refusal'}
        '401': {$ref: '#/components/responses/Refusal'}
        '403': {$ref: '#/components/responses/Refusal'}
        '404': {$ref: '#/components/responses/Refusal'}
        '409': {$ref: '#/components/responses/Refusal'}
        '413': {$ref: '#/components/responses/Refusal'}
        '503': {$ref: '#/components/responses/Refusal'}
  /v2/api-users/revoke:
    post:
      operationId: revokeApiUser
      summary: Delete an API user and end its tokens (Spotnana's shape)
      security: [{bearer: []}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/ClientId'}}}}
      responses:
        '204': {description: Deleted}
        '400': {$ref: '#/components/responses/Refusal'}
        '401': {$ref: '#/components/responses/Refusal'}
        '403': {$ref: '#/components/responses/Refusal'}
        '404': {$ref: '#/components/responses/Refusal'}
        '409': {$ref: '#/components/responses/Refusal'}
        '413': {$ref: '#/components/responses/Refusal'}
        '503': {$ref: '#/components/responses/Refusal'}
components:
  securitySchemes:
    bearer: {type: http, scheme: bearer, bearerFormat: JWT}
    basic: {type: http, scheme: basic}
  responses:
    Refusal:
      description: Refused. debugIdentifier finds the cause in the log; 429 has Retry-After.
      content: {application/json: {schema: {$ref: '#/components/schemas/Envelope'}}}
    OAuthRefusal:
      description: Refused, as RFC 6749 section 5.2 says.
      content: {application/json: {schema: {$ref: '#/components/schemas/OAuthError'}}}
    BothRefusals:
      description: Refused, in both forms at once.
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Envelope'}, {$ref: '#/components/schemas/OAuthError'}]}}}
  schemas:
    EmailRequest:
      type: object
      required: [email]
      properties:
        email: {type: string}
        tmcId: {type: string}
        orgId: {type: string}
    PasswordRequest:
      type: object
      required: [clientId, email, password]
      properties:
        clientId: {type: string}
        email: {type: string}
        password: {type: string}
        clientSecret: {type: string}
        clientAssertion: {type: string}
        endUserIp: {type: string, description: "The person's address. Only a confidential client may send it."}
        tmcId: {type: string}
        orgId: {type: string}
    RegisterRequest:
      allOf:
        - {$ref: '#/components/schemas/PasswordRequest'}
        - type: object
          properties:
            name: {type: string, maxLength: 256, description: "The person's name. It counts only at a sign-up."}
    OtpRequest:
      type: object
      required: [clientId, challengeId, otp]
      properties:
        clientId: {type: string}
        challengeId: {type: string}
        otp: {type: string}
        clientSecret: {type: string}
        clientAssertion: {type: string}
        endUserIp: {type: string, description: "The person's address. Only a confidential client may send it."}
    ProfileRequest:
      type: object
      required: [clientId, challengeId, pid]
      properties:
        clientId: {type: string}
        challengeId: {type: string}
        pid: {type: string}
        clientSecret: {type: string}
        clientAssertion: {type: string}
        endUserIp: {type: string, description: "The person's address. Only a confidential client may send it."}
    AuthCodeRequest:
      type: object
      required: [authCode]
      properties:
        authCode: {type: string}
    PairRequest:
      type: object
      required: [clientId, accessToken, refreshToken]
      properties:
        clientId: {type: string}
        accessToken: {type: string}
        refreshToken: {type: string}
        clientSecret: {type: string}
        clientAssertion: {type: string}
    M2MRequest:
      type: object
      properties:
        accessToken: {type: string}
        pid: {type: string}
        email: {type: string}
        orgId: {type: string}
    NewApiUser:
      type: object
      properties:
        tmcId: {type: string, description: "By default the caller's TMC."}
        orgId: {type: string, description: "The TMC's own id means the whole TMC."}
        credentialType: {enum: [CLIENT_CREDENTIALS], default: CLIENT_CREDENTIALS}
        role: {enum: [TMC_ADMIN, COMPANY_ADMIN], default: TMC_ADMIN}
    ClientId:
      type: object
      required: [clientId]
      properties:
        clientId: {type: string}
    Credentials:
      type: object
      required: [clientId, clientSecret]
      properties:
        clientId: {type: string}
        clientSecret: {type: string}
    TokenRequest:
      type: object
      required: [grant_type]
      properties:
        grant_type:
          enum:
            - authorization_code
            - refresh_token
            - client_credentials
            - urn:ietf:params:oauth:grant-type:token-exchange
            - urn:airside:params:oauth:grant-type:partner-code
            - urn:airside:params:oauth:grant-type:m2m
        client_id: {type: string}
        client_secret: {type: string}
        client_assertion: {type: string}
        client_assertion_type: {type: string}
        scope: {type: string}
        audience: {type: string}
        code: {type: string}
        redirect_uri: {type: string}
        code_verifier: {type: string}
        refresh_token: {type: string}
        subject_token: {type: string}
        subject_token_type: {type: string}
        tmc_id: {type: string}
        auth_code: {type: string}
        assertion: {type: string}
        pid: {type: string}
        email: {type: string}
        org_id: {type: string}
    AuthConfig:
      type: object
      required: [tmcId, orgId, authProviderType]
      additionalProperties: false
      properties:
        tmcId: {type: string}
        orgId: {type: string}
        authProviderType: {enum: [PASSWORD, GOOGLE, AZURE, OIDC, SAML]}
    Challenge:
      type: object
      required: [challengeId]
      additionalProperties: false
      properties:
        challengeId: {type: string}
    Tokens:
      type: object
      required: [accessToken, tokenType, expiresIn, pid, orgId, tmcId]
      additionalProperties: false
      properties:
        accessToken: {type: string}
        tokenType: {const: Bearer}
        expiresIn: {type: integer}
        pid: {type: string}
        orgId: {type: string}
        tmcId: {type: string}
        refreshToken: {type: string}
    AuthToken:
      type: object
      required: [token, expiryTimeInSeconds, type]
      additionalProperties: false
      properties:
        token: {type: string}
        expiryTimeInSeconds: {type: integer}
        type: {const: Bearer}
    OAuthTokens:
      type: object
      required: [access_token, token_type, expires_in]
      additionalProperties: false
      properties:
        access_token: {type: string}
        token_type: {const: Bearer}
        expires_in: {type: integer}
        refresh_token: {type: string}
        id_token: {type: string}
        scope: {type: string}
        issued_token_type: {type: string}
    ApiUsers:
      type: object
      required: [apiUsers, totalCount]
      additionalProperties: false
      properties:
        apiUsers: {type: array, items: {$ref: '#/components/schemas/ClientId'}}
        totalCount: {type: integer}
    Message:
      type: object
      required: [errorCode, message]
      additionalProperties: false
      properties:
        errorCode: {type: string}
        message: {type: string}
    Envelope:
      type: object
      required: [debugIdentifier, errorMessages]
      properties:
        debugIdentifier: {type: string}
        errorMessages: {type: array, minItems: 1, items: {$ref: '#/components/schemas/Message'}}
        challengeId: {type: string, description: With MFA_REQUIRED and PROFILE_REQUIRED}
    OAuthError:
      type: object
      required: [error, error_description]
      properties:
        error: {type: string}
        error_description: {type: string}
    Profile:
      type: object
      required: [pid, tmcId, orgId, orgName]
      additionalProperties: false
      properties:
        pid: {type: string}
        tmcId: {type: string}
        orgId: {type: string}
        orgName: {type: string}
        name: {type: string}
    ProfileRequired:
      allOf: [{$ref: '#/components/schemas/Envelope'}]
      properties:
        challengeId: {type: string}
        profiles: {type: array, items: {$ref: '#/components/schemas/Profile'}}
