// The shop's two pages. A customer's id has only letters, digits, - and _, so it needs no escaping.
const page = (title, body) => `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<link rel="icon" href="data:,">
<title>${title} · Bean Shop</title>
<style>
  * { box-sizing: border-box; margin: 0 }
  main { display: flex; flex-direction: column; gap: 10px; max-width: 1160px; height: 100dvh; margin: auto; padding: 12px; font: 15px/1.5 system-ui, sans-serif }
  button, input { padding: 4px 10px; font: inherit }
  iframe { flex: 1; width: 100%; border: 1px solid #8886; border-radius: 10px }
</style>
<main>${body}</main>`;

export const homePage = (customers) =>
  page(
    "Customers",
    `<h1>Bean Shop</h1>
    <p>Sign in as a customer:</p>
    <ul>${customers.map((id) => `<li><a href="/customers/${id}">${id}</a></li>`).join("")}</ul>
    <form method="post"><label>Name <input name="name" required></label> <button>Add customer</button></form>`,
  );

export const accountPage = (customer, portalUrl, demoUrl) =>
  page(
    customer,
    `<h1><a href="/">Bean Shop</a>: ${customer}</h1>
    <p>Add the endpoint <code>${demoUrl}</code> below, then place an order.</p>
    <form method="post">
      <button>Place an order</button>
      <button formaction="/demo-endpoint/break">Break the demo endpoint</button>
      <button formaction="/demo-endpoint/mend">Mend it</button>
    </form>
    <iframe title="Webhooks" src="${portalUrl}" allow="clipboard-write"></iframe>`,
  );
