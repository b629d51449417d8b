// Compiles WGSL files with Tint, which enforces the rules on uniform control flow that naga does not.
// Usage: node tint.mjs FILE…     (with the npm package `webgpu` beside this file)
import { readFileSync } from "node:fs";
import { create } from "webgpu";

const gpu = create(["backend=null"]);
const device = await (await gpu.requestAdapter()).requestDevice();

async function complaints(code) {
  device.pushErrorScope("validation");
  const { messages } = await device.createShaderModule({ code }).getCompilationInfo();
  await device.popErrorScope();
  return messages.map(({ lineNum, message }) => `line ${lineNum}: ${message}`);
}

const divergent = `@compute @workgroup_size(2)
  fn main(@builtin(local_invocation_index) thread: u32) { if thread == 0 { workgroupBarrier(); } }`;
let failed = (await complaints(divergent)).length === 0;
if (failed) console.log("Tint let a divergent barrier pass");

for (const file of process.argv.slice(2)) {
  const found = await complaints(readFileSync(file, "utf8"));
  console.log(`${file}: ${found.join("; ") || "ok"}`);
  failed ||= found.length > 0;
}
process.exit(failed ? 1 : 0);
