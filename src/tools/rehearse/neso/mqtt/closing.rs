//! Why the server closes a connection.

#[derive(Debug, thiserror::Error)]
pub enum Closing {
    /// A rule is broken, in this way.
    #[error("{0}")]
    Breach(String),
    #[error("QoS {0} is not served")]
    Qos(u8),
    #[error("the gateway sent DISCONNECT")]
    Disconnect,
    #[error("the gateway reads no replies")]
    NotReading,
    #[error("the login was refused")]
    LoginRefused,
}
