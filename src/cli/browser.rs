//! Opens a page in the user's browser.

use std::process::{Command, Stdio};

use super::progress;

/// `BROWSER` if it is set, or else what the system opens links with.
fn opener() -> Command {
    if let Some(browser) = std::env::var_os("BROWSER").filter(|browser| !browser.is_empty()) {
        return Command::new(browser);
    }
    let (program, arguments): (_, &[&str]) = match std::env::consts::OS {
        "macos" => ("open", &[]),
        "windows" => ("rundll32", &["url.dll,FileProtocolHandler"]),
        _ => ("xdg-open", &[]),
    };
    let mut command = Command::new(program);
    command.args(arguments);
    command
}

/// Returns at once, since a browser may run for hours. A failure is only a warning. The browser does not inherit
/// `token_variable`.
pub(super) fn open(url: String, token_variable: &'static str) {
    std::thread::spawn(move || {
        let mut command = opener();
        command.arg(url).env_remove(token_variable).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
        // Ctrl-C is for the server, and must not close the browser.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let cause = match command.status() {
            Ok(status) if status.success() => return,
            Ok(status) => status.to_string(),
            Err(error) => error.to_string(),
        };
        let program = command.get_program().to_string_lossy();
        progress::say(&format!("warning: {program} opened no browser ({cause}); open the address above in yours"));
    });
}
