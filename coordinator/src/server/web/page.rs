//! The dashboard's files, which are compiled into the binary unchanged from `page/`.

use axum::{Router, http::header::CONTENT_TYPE, routing::get};

/// The content type of the page's scripts.
const SCRIPT: &str = "text/javascript; charset=utf-8";
/// Each file's route, content type and content.
const FILES: [(&str, &str, &str); 7] = [
    ("/", "text/html; charset=utf-8", include_str!("../../../page/index.html")),
    ("/style.css", "text/css; charset=utf-8", include_str!("../../../page/style.css")),
    ("/icon.svg", "image/svg+xml", include_str!("../../../page/icon.svg")),
    ("/app.js", SCRIPT, include_str!("../../../page/app.js")),
    ("/charts.js", SCRIPT, include_str!("../../../page/charts.js")),
    ("/text.js", SCRIPT, include_str!("../../../page/text.js")),
    ("/tour.js", SCRIPT, include_str!("../../../page/tour.js")),
];

pub(super) fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    FILES.into_iter().fold(Router::new(), |routes, (path, kind, content)| {
        routes.route(path, get(([(CONTENT_TYPE, kind)], content)))
    })
}
