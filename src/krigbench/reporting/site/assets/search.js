// The theme searches in a web worker, and browsers refuse to start one from a file:// page.
// There, this runs the worker's script in a hidden frame instead.
if (location.protocol === "file:") {
  window.Worker = class extends EventTarget {
    constructor(script) {
      super();
      // Indexing blocks the page for a moment, so it waits until the reader goes to search.
      const wanted = new Promise((resolve) => {
        const box = document.querySelector("[data-md-component=search-query]");
        if (document.activeElement === box || new URLSearchParams(location.search).has("q")) resolve();
        box.addEventListener("focus", resolve);
      });
      this.frame = wanted.then(() => this.start(script));
    }

    start(script) {
      const frame = document.body.appendChild(document.createElement("iframe"));
      frame.hidden = true;
      return new Promise((resolve) => {
        frame.onload = () => {
          frame.contentWindow.postMessage = (data) => this.dispatchEvent(new MessageEvent("message", { data }));
          const tag = frame.contentDocument.createElement("script");
          tag.src = new URL(script, location.href);
          tag.onload = () => resolve(frame.contentWindow);
          frame.contentDocument.head.append(tag);
        };
        frame.srcdoc = "<!doctype html>";
      });
    }

    postMessage(data) {
      this.frame.then((inside) => inside.dispatchEvent(new MessageEvent("message", { data })));
    }
  };
}
