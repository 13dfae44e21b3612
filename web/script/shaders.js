// The GLSL that draws blocks. `src/output/picture/still.rs` lights the still picture in the same way.
/* exported VERTEX_SHADER, FRAGMENT_SHADER, VERTICES_PER_BLOCK, VERTICES_PER_PATCH, Pass */

/** What a draw is for. */
const Pass = { colour: 0, stripes: 1, numbers: 2 };

/** One triangle strip covers a block. It starts with the top, which is all there is to a block with no height. */
const VERTICES_PER_BLOCK = 14;
const VERTICES_PER_PATCH = 4;

const VERTEX_SHADER = `#version 300 es
layout(location = 0) in vec3 top0;
layout(location = 1) in vec3 top1;
layout(location = 2) in vec3 top2;
layout(location = 3) in vec3 top3;
layout(location = 4) in float height;
layout(location = 5) in vec3 colour;
uniform mat3 toEye;
uniform vec3 target;
uniform vec3 toClip;
out vec3 seen;
out vec3 within;
flat out vec3 ownColour;
flat out int number;

// Corners 0 to 3 are the top's, and 4 to 7 are below them.
const int STRIP[14] = int[](0, 1, 3, 2, 6, 1, 5, 0, 4, 3, 7, 6, 4, 5);

void main() {
  int corner = STRIP[gl_VertexID];
  int around = corner & 3;
  float below = float(corner >> 2);
  vec3 place = around == 0 ? top0 : around == 1 ? top1 : around == 2 ? top2 : top3;
  seen = toEye * (place - vec3(0, 0, below * height) - target);
  // From -1 to 1 across the bead and up it. The last is 0 for a patch of surface.
  within = vec3(around < 2 ? -1.0 : 1.0, 1.0 - 2.0 * below, sign(height));
  ownColour = colour;
  number = gl_InstanceID + 1;
  gl_Position = vec4(seen * toClip, 1);
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
precision highp int;
uniform int pass;
uniform float depth;
uniform float stripeWidth;
uniform vec3 stripeColour;
in vec3 seen;
in vec3 within;
flat in vec3 ownColour;
flat in int number;
out vec4 result;

const vec3 LAMP = vec3(-0.35, 0.6, 0.72);

// Darker edges part the beads, unless those are so thin that the lines would make moire.
float groove(float across) {
  float change = fwidth(across);
  float edge = min(across * across, 1.0);
  return change < 1e-4 ? 0.0 : 0.3 * edge * edge * clamp(0.67 / change - 0.7, 0.0, 1.0);
}

void main() {
  vec3 normal = normalize(cross(dFdx(seen), dFdy(seen)));
  float light = (0.68 + 0.4 * max(dot(normal, LAMP), 0.0)) * clamp(0.925 + 0.15 * seen.z / depth, 0.85, 1.0);
  light *= 1.0 - within.z * max(groove(within.x), groove(within.y));
  if (pass == ${Pass.numbers}) {
    result = vec4(number & 255, (number >> 8) & 255, number >> 16, 255) / 255.0;
  } else if (pass == ${Pass.stripes}) {
    if (mod((gl_FragCoord.x - gl_FragCoord.y) / stripeWidth, 2.0) < 1.0) discard;
    result = vec4(stripeColour, 1);
  } else {
    result = vec4(ownColour * light, 1);
  }
}`;
