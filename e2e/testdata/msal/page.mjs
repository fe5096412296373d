/* global document, msal, config, request */
const app = new msal.PublicClientApplication(config);
const account = () => app.getAllAccounts()[0];

async function show(step, action) {
  let outcome;
  try {
    const result = await action();
    outcome = result ? `${result.account.username} in ${result.idTokenClaims.groups}` : "nobody";
  } catch (error) {
    outcome = error.errorCode ?? error.message;
  }
  document.querySelector("output").textContent = `${step}: ${outcome}`;
}

const actions = {
  login: () => app.loginRedirect(request),
  refresh: () => app.acquireTokenSilent({ ...request, account: account(), cacheLookupPolicy: msal.CacheLookupPolicy.RefreshToken }),
  frame: () => app.ssoSilent({ ...request, account: account() }),
  logout: () => app.logoutRedirect({ account: account(), idTokenHint: account().idToken }),
};
for (const [id, action] of Object.entries(actions)) {
  document.getElementById(id).onclick = () => show(id, action);
}

await app.initialize();
await show("loaded", () => app.handleRedirectPromise());
