// Makes every TCP connection of this process fail as Node's would, naming its host and port, without opening any.
const { Socket } = require('node:net');

Socket.prototype.connect = function (given) {
  const { host, port } = Array.isArray(given) ? given[0] : given;
  this.connecting = true;
  setImmediate(() => this.destroy(new Error(`connect ECONNREFUSED ${host}:${port}`)));
  return this;
};
