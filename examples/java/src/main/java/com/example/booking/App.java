package com.example.booking;

import java.net.URI;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.context.annotation.Bean;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.oauth2.client.oidc.web.logout.OidcClientInitiatedLogoutSuccessHandler;
import org.springframework.security.oauth2.client.registration.ClientRegistrationRepository;
import org.springframework.security.web.SecurityFilterChain;

/** Signs people in with Airside, and serves one API route behind {@link Guard}. */
@SpringBootApplication
public class App {
  App(@Value("${airside.issuer}") URI issuer) {
    if (!"https".equals(issuer.getScheme()) && !"localhost".equals(issuer.getHost())) {
      throw new IllegalArgumentException("ISSUER must be https, or on localhost");
    }
  }

  /** Runs the app with the settings in application.yaml. */
  public static void main(String[] args) {
    var context = SpringApplication.run(App.class, args);
    System.out.println("Open " + context.getEnvironment().getProperty("app.origin"));
  }

  /** Spring Security adds PKCE, the state and the nonce, and asks for a CSRF token to sign out. */
  @Bean
  SecurityFilterChain signIn(
      HttpSecurity http,
      ClientRegistrationRepository clients,
      @Value("${app.origin}") String origin) {
    var signOutAtAirside = new OidcClientInitiatedLogoutSuccessHandler(clients);
    signOutAtAirside.setPostLogoutRedirectUri(origin + "/");

    http.authorizeHttpRequests(
        requests -> {
          requests.requestMatchers("/", "/failed", "/error").permitAll();
          requests.anyRequest().authenticated();
        });
    http.oauth2Login(
        login -> {
          login.loginPage("/");
          login.redirectionEndpoint(endpoint -> endpoint.baseUri("/callback"));
          login.defaultSuccessUrl("/", true);
          login.failureUrl("/failed");
        });
    http.logout(logout -> logout.logoutSuccessHandler(signOutAtAirside));
    return http.build();
  }
}
