"""What a code or a retransmission scheme would have done on a record, from its trace."""
