//! Judges a CONNECT: M1, M3 and M4.

use secrecy::{ExposeSecret, SecretString};

use super::packet::Connect;
use crate::host::clock::Now;
use crate::tools::rehearse::neso::Rule;
use crate::tools::rehearse::neso::judge::{Ledger, Seen};

const MIN_PASSWORD: usize = 56;

pub struct Account {
    pub client_id: String,
    /// With none, any that is long enough will do.
    pub password: Option<SecretString>,
}

impl Account {
    /// Says whether to let the gateway in. A wrong session setting fails M4 but does not keep it out.
    pub fn admits(&self, ledger: &mut Ledger, now: Now, connect: &Connect<'_>) -> bool {
        let Connect { keep_alive, clean_session, has_will, .. } = *connect;
        let description = format!("CONNECT keep-alive={keep_alive} clean={clean_session} will={has_will}");
        let seen = Seen::text(now, description.as_bytes());
        ledger.pass(Rule::M1);
        ledger.check(Rule::M4, seen, (10..=60).contains(&keep_alive), || {
            format!("the keep-alive is {keep_alive} s, not 10 to 60")
        });
        ledger.check(Rule::M4, seen, clean_session, || "the session is not clean".into());
        ledger.check(Rule::M4, seen, !has_will, || "a will is set".into());
        let fault = self.fault(connect);
        ledger.check(Rule::M3, seen, fault.is_none(), || fault.unwrap_or_default())
    }

    /// Quotes none of the credentials, in case the password was put in the wrong one.
    fn fault(&self, connect: &Connect<'_>) -> Option<String> {
        let id = &self.client_id;
        let number = id.strip_prefix("rtu").and_then(|number| number.parse::<u16>().ok());
        if !number.is_some_and(|number| number > 0 && *id == format!("rtu{number}")) {
            Some(format!("the declared client id {id} is not rtu and a number from 1 to 65535"))
        } else if connect.client_id != id.as_bytes() {
            Some(format!("the client id is not {id}"))
        } else if connect.user_name != id.as_bytes() {
            Some(format!("the user name is not {id}"))
        } else if String::from_utf8_lossy(connect.password).chars().count() < MIN_PASSWORD {
            Some(format!("the password has fewer than {MIN_PASSWORD} characters"))
        } else if self.password.as_ref().is_some_and(|own| own.expose_secret().as_bytes() != connect.password)
        {
            Some("the password is wrong".into())
        } else {
            None
        }
    }
}
