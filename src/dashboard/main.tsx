import { render } from "preact";
import { App } from "./shell/app";
import { startLogin } from "./state/login";
import { startPolling } from "./state/pulse";
import { startRouter } from "./state/route";
import { startTheme } from "./state/theme";

startTheme();
// Login starts first, because it removes the token from the address before the router reads it.
startLogin();
startRouter();
startPolling();
render(<App />, document.getElementById("app") as HTMLElement);
