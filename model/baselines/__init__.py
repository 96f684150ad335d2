"""The receivers that ipdec is compared with."""
