//! `report.html`: one file, which needs no network, and whose size does not grow with the run.

mod plot;
mod points;
mod projection;
mod raster;
mod tree;

use std::path::Path;

use octoforest::RunError;
use serde_json::Value;

pub use plot::{curves, mass_function};
pub use points::project_points;
pub use projection::project;
pub use tree::{Branch, tree};

use crate::ranking::{Excerpt, shorten};
use crate::run::Run;

pub struct Page {
    title: String,
    body: String,
    settings: String,
}

/// Keeps text from being taken for markup, in an element or in an attribute.
pub fn escape(text: &str) -> String {
    let safe = |c: char| match c {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(c)),
        _ => c.to_string(),
    };
    text.chars().map(safe).collect()
}

pub fn figure(markup: &str, caption: &str) -> String {
    format!(
        "<figure>{markup}<figcaption>{}</figcaption></figure>\n",
        escape(caption)
    )
}

impl Page {
    /// It ends with the settings, and the units that the run has been told.
    pub fn new(
        run: &Run<'_>,
        subject: &str,
        input: &Path,
        headline: &str,
        parameters: &Value,
    ) -> Self {
        let title = escape(&format!(
            "{subject} in {}",
            input.file_name().unwrap_or(input.as_os_str()).display()
        ));
        let lines = headline
            .lines()
            .map(|line| format!("<p>{}</p>\n", escape(line)));
        let notes = run
            .notes
            .iter()
            .map(|note| format!("<p class=\"note\">Note: {}</p>\n", escape(note)));
        let given = parameters
            .as_object()
            .into_iter()
            .flatten()
            .filter(|entry| !entry.1.is_null() && entry.1 != "");
        let given = given.map(|(name, value)| {
            (
                name.clone(),
                value.as_str().map_or(value.to_string(), str::to_owned),
            )
        });
        let units = run
            .units
            .iter()
            .map(|(name, unit)| (format!("unit of {name}"), unit.to_string()));
        let all = given.chain(units).chain([(
            "octoforest".to_owned(),
            env!("CARGO_PKG_VERSION").to_owned(),
        )]);
        let settings = all
            .map(|(name, value)| format!("<dt>{}</dt><dd>{}</dd>\n", escape(&name), escape(&value)))
            .collect();
        Self {
            body: format!(
                "<h1>{title}</h1>\n{}",
                String::from_iter(lines.chain(notes))
            ),
            title,
            settings,
        }
    }

    pub fn section(&mut self, title: &str, about: &str, markup: &str) {
        self.body += &format!(
            "<h2>{}</h2>\n<p>{}</p>\n<div class=\"row\">{markup}</div>\n",
            escape(title),
            escape(about)
        );
    }

    /// The heaviest of the `total` rows of a file.
    pub fn table(&mut self, title: &str, excerpt: &Excerpt, total: u64, file: &str) {
        let heading =
            |name: &String| format!("<th scope=\"col\"><button>{}</button></th>", escape(name));
        let row = |row: &Vec<String>| {
            format!(
                "<tr>{}</tr>\n",
                String::from_iter(
                    row.iter()
                        .map(|cell| format!("<td data-value=\"{cell}\">{}</td>", shorten(cell)))
                )
            )
        };
        let (headings, rows) = (
            String::from_iter(excerpt.names.iter().map(heading)),
            String::from_iter(excerpt.rows.iter().map(row)),
        );
        let which = match excerpt.rows.len() as u64 {
            0 => return self.section(title, "None was found.", ""),
            shown if shown < total => format!("The heaviest {shown} of {total}."),
            _ => format!("All {total}."),
        };
        let markup = format!(
            "<div class=\"scroll\"><table><thead><tr>{headings}</tr></thead><tbody>\n{rows}</tbody></table></div>"
        );
        self.section(
            title,
            &format!("{which} Click a heading to sort. {file} has all rows and columns."),
            &markup,
        );
    }

    /// Rank 0's page counts. Collective.
    pub fn write(self, run: &mut Run<'_>) -> Result<(), RunError> {
        let Self {
            title,
            body,
            settings,
        } = self;
        let (style, script) = (include_str!("page.css"), include_str!("sort.js"));
        let page = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <link rel=\"icon\" href=\"data:,\">\n<title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n{body}\
             <h2>Settings</h2>\n<dl>\n{settings}</dl>\n<script>\n{script}</script>\n</body>\n</html>\n"
        );
        run.write(
            "report.html",
            "",
            if run.comm.rank() == 0 {
                page.as_bytes()
            } else {
                &[]
            },
        )
    }
}
