//! The documentation against the product.
#![cfg(test)]

mod examples;
mod links;
mod page;
mod reference;
mod site;
