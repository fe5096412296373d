// An MCP server with one tool, which repeats whom the guard in front of it has admitted.
import { createServer } from "node:http";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";

createServer(async (request, response) => {
  const server = new McpServer({ name: "trips", version: "1" });
  server.registerTool("whoami", {}, () => ({ content: [{ type: "text", text: request.headers["x-who"] }] }));
  const transport = new StreamableHTTPServerTransport({ enableJsonResponse: true });
  await server.connect(transport);
  await transport.handleRequest(request, response);
}).listen(process.argv[2], "127.0.0.1");
