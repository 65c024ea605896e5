mod bench;
mod lines;
mod unpolled;
mod widths;
