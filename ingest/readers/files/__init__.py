"""Turn folders, archives and files of any format into tables of text or JSON documents."""
