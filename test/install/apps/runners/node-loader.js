/** Loads a package as Node does, and with `fresh` after all that it loaded before is forgotten. */
module.exports = (name, { fresh } = {}) => {
  for (const path of fresh ? Object.keys(require.cache) : []) {
    if (path.includes(`node_modules/${name}/`)) delete require.cache[path];
  }
  return require(name);
};
