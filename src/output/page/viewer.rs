//! A scene in the page: its still picture, and the controls and the script that replace that once they work.

use std::fmt::Write;

use super::{Written, escape, legend, scene_data, write_image};
use crate::output::Scene;

/// The files share one scope. Only the last does anything by itself.
const SCRIPT: [&str; 8] = [
    include_str!("../../../web/script/scene.js"),
    include_str!("../../../web/script/camera.js"),
    include_str!("../../../web/script/shaders.js"),
    include_str!("../../../web/script/renderer.js"),
    include_str!("../../../web/script/gestures.js"),
    include_str!("../../../web/script/overlay.js"),
    include_str!("../../../web/script/viewer.js"),
    include_str!("../../../web/script/main.js"),
];

pub fn write(page: &mut String, scene: &Scene, still: &[u8]) -> Written {
    writeln!(page, "<h2>{}</h2>", escape(scene.title))?;
    write_image(page, "still", scene.title, still)?;
    page.push_str("<div class=\"viewer\" hidden>\n");
    page.push_str(include_str!("../../../web/viewer.html"));
    for colouring in &scene.colourings {
        legend::write(page, colouring)?;
    }
    writeln!(page, "</div>\n<p class=\"caption\">{}</p>", escape(&scene.caption))?;
    // With no `<` in it, nothing in the data can end its element.
    let data = scene_data::json(scene)?.to_string().replace('<', "\\u003c");
    writeln!(page, "<script type=\"application/json\" id=\"scene\">{data}</script>")?;
    Ok(writeln!(page, "<script type=\"module\">\n{}</script>", SCRIPT.join("\n"))?)
}
