package com.example.booking;

import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.core.annotation.Order;
import org.springframework.security.access.AccessDeniedException;
import org.springframework.security.authentication.AuthenticationServiceException;
import org.springframework.security.authorization.AuthorizationDecision;
import org.springframework.security.config.Customizer;
import org.springframework.security.config.ObjectPostProcessor;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.config.http.SessionCreationPolicy;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.AuthenticationException;
import org.springframework.security.oauth2.core.DelegatingOAuth2TokenValidator;
import org.springframework.security.oauth2.jose.jws.SignatureAlgorithm;
import org.springframework.security.oauth2.jwt.Jwt;
import org.springframework.security.oauth2.jwt.JwtAudienceValidator;
import org.springframework.security.oauth2.jwt.JwtDecoder;
import org.springframework.security.oauth2.jwt.JwtIssuerValidator;
import org.springframework.security.oauth2.jwt.JwtTimestampValidator;
import org.springframework.security.oauth2.jwt.JwtTypeValidator;
import org.springframework.security.oauth2.jwt.NimbusJwtDecoder;
import org.springframework.security.oauth2.server.resource.web.authentication.BearerTokenAuthenticationFilter;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.security.web.access.intercept.RequestAuthorizationContext;
import tools.jackson.databind.json.JsonMapper;

/** Admits requests under /api with an Airside access token and the tenant headers that fit it. */
@Configuration
class Guard {
  @Bean
  @Order(1)
  SecurityFilterChain api(HttpSecurity http) {
    http.securityMatcher("/api/**");
    // A cookie counts for nothing here, so there is no request for another site to forge.
    http.sessionManagement(state -> state.sessionCreationPolicy(SessionCreationPolicy.STATELESS));
    http.csrf(csrf -> csrf.disable());
    http.authorizeHttpRequests(requests -> requests.anyRequest().access(Guard::checkTenant));
    http.oauth2ResourceServer(
        server -> {
          server.jwt(Customizer.withDefaults());
          server.bearerTokenResolver(Guard::bearerToken);
          server.authenticationEntryPoint(Guard::unauthenticated);
          server.accessDeniedHandler(Guard::forbidden);
          server.withObjectPostProcessor(new AnswerOutages());
        });
    return http.build();
  }

  @Bean
  JwtDecoder accessTokens(
      @Value("${airside.issuer}") String issuer, @Value("${airside.audience}") String audience) {
    var expiry = new JwtTimestampValidator(Duration.ZERO);
    expiry.setAllowEmptyExpiryClaim(false);
    // The type keeps an ID token from passing as an access token.
    var type = new JwtTypeValidator("at+jwt");

    NimbusJwtDecoder decoder =
        NimbusJwtDecoder.withJwkSource(new PublishedKeys(issuer + "/.well-known/jwks.json"))
            .jwsAlgorithm(SignatureAlgorithm.ES256)
            .jwsAlgorithm(SignatureAlgorithm.RS256)
            .build();
    decoder.setJwtValidator(
        new DelegatingOAuth2TokenValidator<>(
            type, new JwtIssuerValidator(issuer), new JwtAudienceValidator(audience), expiry));
    return decoder;
  }

  private static String bearerToken(HttpServletRequest request) {
    if (Collections.list(request.getHeaders("Authorization")).size() != 1) {
      return null;
    }
    String[] words = request.getHeader("Authorization").split(" +");
    return words.length == 2 && words[0].equalsIgnoreCase("Bearer") ? words[1] : null;
  }

  private static AuthorizationDecision checkTenant(
      Supplier<? extends Authentication> authentication, RequestAuthorizationContext context) {
    if (!(authentication.get().getPrincipal() instanceof Jwt token)) {
      return new AuthorizationDecision(false);
    }
    Caller caller = Caller.of(token);
    if (caller.tmcId().isEmpty() || caller.role().isEmpty()) {
      return new AuthorizationDecision(false);
    }
    // An API user's token is its own, and it may leave the headers out.
    boolean isApiUser = caller.subject().equals(token.getClaimAsString("client_id"));
    Set<String> namedTmcs = headerValues(context.getRequest(), "X-Tmc-Id", "tmcId");
    Set<String> namedOrgs = headerValues(context.getRequest(), "X-Org-Id", "orgId");
    return new AuthorizationDecision(
        fits(namedTmcs, caller.tmcId(), isApiUser) && fits(namedOrgs, caller.orgId(), isApiUser));
  }

  private static Set<String> headerValues(HttpServletRequest request, String... names) {
    Set<String> values = new HashSet<>();
    for (String name : names) {
      values.addAll(Collections.list(request.getHeaders(name)));
    }
    return values;
  }

  private static boolean fits(Set<String> named, String own, boolean mayBeLeftOut) {
    boolean leftOut = named.isEmpty() || named.equals(Set.of(""));
    return leftOut ? mayBeLeftOut : named.equals(Set.of(own));
  }

  private static void unauthenticated(
      HttpServletRequest request, HttpServletResponse response, AuthenticationException cause)
      throws IOException {
    if (cause instanceof AuthenticationServiceException) {
      refuse(response, 503, "SERVICE_UNAVAILABLE", "the token cannot be checked just now");
      return;
    }
    response.setHeader("WWW-Authenticate", "Bearer");
    refuse(response, 401, "USER_NOT_AUTHENTICATED", "send a valid access token as a bearer");
  }

  private static void forbidden(
      HttpServletRequest request, HttpServletResponse response, AccessDeniedException cause)
      throws IOException {
    refuse(response, 403, "FORBIDDEN", "X-Org-Id and X-Tmc-Id must be those of the token");
  }

  private static void refuse(HttpServletResponse response, int status, String code, String message)
      throws IOException {
    var body = Map.of("errorMessages", List.of(Map.of("errorCode", code, "message", message)));
    response.setStatus(status);
    response.setContentType("application/json");
    JsonMapper.shared().writeValue(response.getOutputStream(), body);
  }

  /** Left alone, the filter throws when the keys cannot be fetched, and the caller gets no 503. */
  private static class AnswerOutages
      implements ObjectPostProcessor<BearerTokenAuthenticationFilter> {
    @Override
    public <F extends BearerTokenAuthenticationFilter> F postProcess(F filter) {
      filter.setAuthenticationFailureHandler(Guard::unauthenticated);
      return filter;
    }
  }
}
