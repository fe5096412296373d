package com.example.booking;

import static org.springframework.http.MediaType.TEXT_HTML_VALUE;
import static org.springframework.web.util.HtmlUtils.htmlEscape;

import java.util.Objects;
import org.springframework.http.HttpStatus;
import org.springframework.security.core.annotation.AuthenticationPrincipal;
import org.springframework.security.oauth2.core.oidc.user.OidcUser;
import org.springframework.security.oauth2.jwt.Jwt;
import org.springframework.security.web.csrf.CsrfToken;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.ResponseStatus;
import org.springframework.web.bind.annotation.RestController;

@RestController
class Routes {
  @GetMapping("/api/whoami")
  Caller whoami(@AuthenticationPrincipal Jwt token) {
    return Caller.of(token);
  }

  @GetMapping(path = "/", produces = TEXT_HTML_VALUE)
  String home(@AuthenticationPrincipal OidcUser person, CsrfToken csrf) {
    if (person == null) {
      return page("<a href='/oauth2/authorization/airside'>Sign in</a>");
    }
    String body =
        """
        <h1>Hello %s</h1>
        <p>Organisation %s, TMC %s</p>
        <form method="post" action="/logout">
          <input type="hidden" name="_csrf" value="%s">
          <button type="submit">Sign out</button>
        </form>
        """;
    return page(
        body.formatted(
            htmlEscape(Objects.requireNonNullElse(person.getFullName(), person.getEmail())),
            htmlEscape(person.getClaimAsString("org_id")),
            htmlEscape(person.getClaimAsString("tmc_id")),
            htmlEscape(csrf.getToken())));
  }

  @GetMapping(path = "/failed", produces = TEXT_HTML_VALUE)
  @ResponseStatus(HttpStatus.BAD_REQUEST)
  String failed() {
    return page("The sign-in failed. <a href='/oauth2/authorization/airside'>Try again</a>");
  }

  /** Wraps HTML in which any text from outside is already escaped. */
  private static String page(String body) {
    return "<!doctype html><html lang='en'><title>Booking tool</title>" + body + "</html>";
  }
}
