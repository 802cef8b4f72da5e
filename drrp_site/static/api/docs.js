const panel = document.getElementById("api-docs");

SwaggerUIBundle({
  domNode: panel,
  url: panel.dataset.schemaUrl,
  deepLinking: true,
  validatorUrl: null, // the default would send the schema's address to another host
  requestInterceptor(request) {
    if (request.method && request.method !== "GET") {
      request.headers["X-CSRFToken"] = panel.dataset.csrfToken;
    }
    return request;
  },
});
