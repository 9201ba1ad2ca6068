import { render } from "preact";
import { startPolling } from "../state/pulse";
import { startRouter } from "../state/route";
import { ignoreDoubleClicks, keepFocusInPage } from "../ui/guards";
import { wording } from "../wording";
import { CUSTOMERS_WORDING } from "./customers-wording";
import { startLink } from "./link";
import { Portal } from "./portal";

Object.assign(wording, CUSTOMERS_WORDING);
// The link starts first, because it removes the token from the address before the router reads it.
startLink();
startRouter();
startPolling();
const root: HTMLElement = document.getElementById("app") as HTMLElement;
ignoreDoubleClicks();
keepFocusInPage(root);
render(<Portal />, root);
