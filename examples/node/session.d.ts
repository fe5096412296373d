import "express-session";

declare module "express-session" {
  interface SessionData {
    pending: { pkceCodeVerifier: string; expectedState: string; expectedNonce: string };
    person: { name: string; orgId: string; tmcId: string; idToken: string };
  }
}
