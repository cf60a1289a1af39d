"""What a report says. Each module turns results into paragraphs, tables and charts."""
