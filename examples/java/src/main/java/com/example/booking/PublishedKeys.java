package com.example.booking;

import com.nimbusds.jose.KeySourceException;
import com.nimbusds.jose.jwk.JWK;
import com.nimbusds.jose.jwk.JWKSelector;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.jwk.source.JWKSource;
import com.nimbusds.jose.proc.SecurityContext;
import java.io.IOException;
import java.net.URI;
import java.text.ParseException;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Airside's signing keys, fetched again when they are old or a token names a new one. */
class PublishedKeys implements JWKSource<SecurityContext> {
  // This bounds how long a withdrawn key is trusted.
  private static final Duration FRESH = Duration.ofMinutes(5);
  // This keeps tokens with made-up key ids from causing a flood.
  private static final Duration COOLDOWN = Duration.ofSeconds(1);
  private static final int TIMEOUT_MILLIS = 5000;
  private static final int MAX_BYTES = 1 << 20;
  private static final Logger log = LoggerFactory.getLogger(PublishedKeys.class);

  private final URI address;
  private volatile JWKSet keys = new JWKSet();
  private volatile Instant freshUntil = Instant.MIN;
  private Instant nextTry = Instant.MIN;
  private boolean failed;

  PublishedKeys(String address) {
    this.address = URI.create(address);
  }

  @Override
  public List<JWK> get(JWKSelector selector, SecurityContext context) throws KeySourceException {
    if (selector.select(keys).isEmpty() || Instant.now().isAfter(freshUntil)) {
      refresh();
    }
    return selector.select(keys);
  }

  private synchronized void refresh() throws KeySourceException {
    if (Instant.now().isAfter(nextTry)) {
      failed = !fetch();
      nextTry = Instant.now().plus(COOLDOWN);
    }
    if (failed) {
      throw new KeySourceException("cannot fetch Airside's keys");
    }
  }

  private boolean fetch() {
    try {
      keys = JWKSet.load(address.toURL(), TIMEOUT_MILLIS, TIMEOUT_MILLIS, MAX_BYTES);
    } catch (IOException | ParseException error) {
      log.warn("cannot fetch Airside's keys: {}", error.toString());
      return false;
    }
    freshUntil = Instant.now().plus(FRESH);
    return true;
  }
}
