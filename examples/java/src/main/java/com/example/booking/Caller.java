package com.example.booking;

import java.util.Objects;
import org.springframework.security.oauth2.jwt.Jwt;

/** Who made a request to the API. A claim that the token lacks is "". */
record Caller(String subject, String tmcId, String orgId, String role) {
  static Caller of(Jwt token) {
    return new Caller(
        token.getSubject(), claim(token, "tmc_id"), claim(token, "org_id"), claim(token, "role"));
  }

  private static String claim(Jwt token, String name) {
    return Objects.requireNonNullElse(token.getClaimAsString(name), "");
  }
}
