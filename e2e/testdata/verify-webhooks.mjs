// Reads deliveries as JSON on standard input, and prints the type of each one that the secret verifies.
import { readFileSync } from "node:fs";
import { Webhook } from "standardwebhooks";

const webhook = new Webhook(process.argv[2]);
for (const { body, headers } of JSON.parse(readFileSync(0, "utf8"))) {
  try {
    console.log(webhook.verify(body, headers).type);
  } catch (error) {
    console.log(error.name);
  }
}
