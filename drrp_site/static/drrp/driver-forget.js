// Takes the route off the phone. The login page runs this, since every logout and every ended session leads there.
// What a driver has entered stays, to be sent after the next login.

for (const key of Object.keys(localStorage)) {
  const isDelivered = key.startsWith("drrp:report:") && JSON.parse(localStorage.getItem(key)).sent;
  if (isDelivered || key.startsWith("drrp:seen:")) localStorage.removeItem(key);
}
window.caches?.delete("drrp-driver");
