// node highs.js PACKAGE MODEL SECONDS: solves an LP file with the WebAssembly build of HiGHS.
"use strict";
const fs = require("fs");

const [directory, model, seconds] = process.argv.slice(2);
// Written at once: the event loop does not turn during a solve.
const print = (line) => fs.writeSync(1, `${line}\n`);

require(directory)({ print, printErr: print }).then((highs) => {
  highs.solve(fs.readFileSync(model, "utf8"), {
    time_limit: Number(seconds),
    output_flag: true,
    log_to_console: true,
  });
});
